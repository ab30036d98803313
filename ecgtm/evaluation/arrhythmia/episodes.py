"""Section: are the episodes found that a monitor is worn for, and no others?"""

from functools import partial

from ecgtm import detect_episodes
from ecgtm.evaluation.arrhythmia import cases, components
from ecgtm.evaluation.findings import Section, Table, cell
from ecgtm.evaluation.study import Study

TITLE = "Arrhythmias"
ROWS = {
    "true_alarms": "True bedside alarms found, %",
    "asystole": "Of asystole, %",
    "bradycardia": "Of bradycardia, %",
    "tachycardia": "Of tachycardia, %",
    "ventricular_tachycardia": "Of VT, %",
    "ventricular_flutter_fib": "Of VF, %",
    "false_alarms_silent": "False bedside alarms silent, %",
    "alarm_score": "Alarm score",
    "af_time_se": "AF time in MIT-BIH, Se %",
    "af_time_pp": "AF time in MIT-BIH, +P %",
    "af_strips_f1": "AF in hand-held strips, F1",
    "afdb_se": "AF from AFDB's beat times, Se %",
    "afdb_specificity": "AF from AFDB's beat times, specificity %",
    "false_episodes_an_hour": "False episodes an hour, in exercise and noise",
    "vt_vf_covered": "vfdb's VT and VF covered by vt or vf, %",
    "ordinary_covered": "Its sinus, AF and paced time covered, %",
    "pauses_unusable": "Pauses of MIT-BIH 232 that touch an unusable second, %",
    "lone_p_beats": "Lone P waves that become beats, %",
}


def measure(study: Study) -> Section:
    model, where = study.model, (study.data, study.split)
    if not model.arrhythmia:
        return Section(TITLE, "The model finds no episodes.", {})
    find, figures = partial(detect_episodes, model=model), cases.Figures()
    for test in (cases.alarms, cases.holter_records, cases.strips, cases.moving):
        figures |= test(find, *where)
    figures |= cases.ventricular_records(find, *where)
    figures |= components.beat_times(model.arrhythmia, *where)
    figures |= components.real_pauses(model, *where) | components.lone_p_waves(model, *where)
    rows = [
        [title, cell(figures.get(key), ".1f" if "%" in title else ".2f")]
        for key, title in ROWS.items()
    ]
    summary = (
        "Each recording's first lead, with the default limits. A dash means that the data folder "
        "lacks that database, or that it is for the test split alone. The validation split's "
        "Holter records, strips and false alarms also train."
    )
    return Section(TITLE, summary, figures, [Table("Episodes", ["Figure", "This model"], rows)])
