"""A clause that was written, not learned, is marked wherever it is shown."""

from msgspec.structs import replace

from ecgtm.codegen.library import library_sources
from ecgtm.explain.rules import gain_rules, head_rules, part_rules
from ecgtm.model import load_model, save_model
from support.random_parts import with_random_parts

MARK = "(written)"


def first_written(pool):
    return replace(pool, clauses=(replace(pool.clauses[0], written=True), *pool.clauses[1:]))


def test_the_mark_is_in_the_file_the_rules_and_the_c(tmp_path):
    plain = with_random_parts(0)
    model = replace(
        plain,
        heads=first_written(plain.heads),
        gains=first_written(plain.gains),
        trigger=replace(plain.trigger, pool=first_written(plain.trigger.pool)),
    )
    save_model(model, tmp_path / "m.json")
    assert (tmp_path / "m.json").read_text().count('"written": true') == 3
    model = load_model(tmp_path / "m.json")
    assert model.format_version == 3

    trigger = part_rules(model.path, model.part_pools["trigger"])
    for rules in (head_rules(model), gain_rules(model), trigger):
        assert [rule for rule in rules if rule.sentence.endswith(MARK)] == rules[:1]
    assert "".join(library_sources(model).values()).count(MARK) == 3
