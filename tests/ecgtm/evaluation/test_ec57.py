import pytest

from ecgtm.evaluation.ec57 import BEAT_COLUMNS, figures_of, summary_rows
from ecgtm.evaluation.findings import Table
from ecgtm.signals.beat_scores import MatchCounts, Score
from ecgtm.signals.episode_scores import score_episodes


def test_the_average_weighs_records_alike_and_skips_an_undefined_figure():
    pvcs = {"many": (90, 0, 0), "few": (1, 1, 3), "none": (0, 0, 6)}
    records = {
        name: Score(MatchCounts(100, 0, 0), MatchCounts(*each), MatchCounts(*each))
        for name, each in pvcs.items()
    }
    figures = figures_of(records)
    rows = summary_rows("All", figures) | figures["records"]
    table = Table.of("", "", rows, BEAT_COLUMNS)
    assert table.rows[0] == ["All, gross", "300", "100.00", "100.00", "92", "98.9", "91.0", "91.0"]
    assert table.rows[1] == ["All, average", "-", "100.00", "100.00", "-", "75.0", "41.7", "41.7"]
    assert table.rows[4][4:7] == ["0", "-", "0.0"]


def test_episodes_are_pooled_and_averaged_too():
    figures = figures_of(
        {"long": score_episodes([(0, 90)], [(0, 90)]), "short": score_episodes([(0, 10)], [])}
    )
    assert figures["duration"]["sensitivity_percent"] == pytest.approx(90)
    assert figures["average"]["duration"]["sensitivity_percent"] == pytest.approx(50)
    assert figures["average"]["episodes"]["predictivity_percent"] == 100
