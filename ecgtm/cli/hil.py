"""`ecgtm hil`."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import click

from ecgtm.atomic import write_text
from ecgtm.cli import options, print_error
from ecgtm.cli.export import tmu_options
from ecgtm.cli.recording_options import Reading, reading_options
from ecgtm.codegen.foreign import Reduction, is_tmu_pickle
from ecgtm.codegen.rates import at_rate
from ecgtm.errors import DeviceError, EcgtmError, InputError
from ecgtm.host.hil import comparison, foreign, signals, summaries
from ecgtm.host.hil.results import Verification
from ecgtm.host.link.device import Device
from ecgtm.model import Model, load_model
from ecgtm.outputs import PAGE_SUFFIXES, refuse_to_replace
from ecgtm.signals.stress import CONDITIONS
from ecgtm.stream import Options

FOR_MIXTURES = ("patients", "conditions", "snrs_db")
FOR_FILES = ("fs", "channels")
FOR_DENOISERS = (*FOR_MIXTURES, *FOR_FILES, "seconds", "gate", "mains_hz", "thorough")
FOR_TMU = ("keep_clauses", "int8", "inputs")


@click.command("hil")
@click.argument("files", metavar="[FILE]...", nargs=-1, type=options.PATH)
@options.model_option
@options.port_option
@options.baud_option
@options.stream_options
@click.option(
    "--seconds",
    type=float,
    help=f"Of each record. [default: {signals.DEFAULT_SECONDS:g} of a mixture, all of a file]",
)
@options.data_option
@click.option(
    "--patient",
    "patients",
    metavar="RECORD",
    multiple=True,
    help="MIT-BIH record to mix; repeatable. [default: the test patients]",
)
@options.option_with_default(
    "--noise",
    "conditions",
    type=click.Choice(CONDITIONS),
    multiple=True,
    default=["mix"],
    help="Noise to mix in; repeatable.",
)
@options.option_with_default(
    "--snr",
    "snrs_db",
    type=float,
    metavar="DB",
    multiple=True,
    default=signals.DEFAULT_SNRS_DB,
    help="SNR to mix at; repeatable.",
)
@click.option(
    "--thorough",
    is_flag=True,
    help="Add the default run's generated signals and rows of features to files or mixtures.",
)
@reading_options("the rate that the device must have been exported for. [default: any]")
@tmu_options
@options.json_option
@click.option("--junit", type=options.FILE, help="Write the result as JUnit XML.")
@click.option("--report", type=options.FILE, help="Write a verification record as one HTML page.")
def command(
    files: Sequence[Path],
    model: str | None,
    port: str | None,
    baud: int,
    reduction: Reduction,
    as_json: bool,
    junit: Path | None,
    report: Path | None,
    **asked: Any,
) -> None:
    """Stream ECG through a device and compare all that it sends with the reference.

    The default run streams test patients in noise, then generated rhythms and faults, then rows
    of features that put every clause on and off. A FILE, or any option of a mixture, is streamed
    instead. Exit 1 means that the device computed something else; a fault of the link is exit 3.
    """
    refuse_to_replace(junit, (".xml",), files)
    refuse_to_replace(report, PAGE_SUFFIXES, files)

    def record_fault(cause: object, junit: Path | None = junit) -> None:
        """So that nobody takes an earlier run's pass for this one's, even if this one is killed."""
        if junit:
            write_text(junit, summaries.fault_as_junit(str(cause)))
        if report and report.exists():
            write_text(report, summaries.fault_as_page(str(cause)))

    record_fault("the run did not finish")
    try:
        if model and is_tmu_pickle(model):
            options.refuse_options(FOR_DENOISERS, "a tmu pickle")
            run = foreign.verify(Path(model), reduction, files=files, port=port, baud=baud)
        else:
            options.refuse_options(FOR_TMU, "a denoiser")
            run = _verify_denoiser(load_model(model), files=files, port=port, baud=baud, **asked)
    except EcgtmError as error:
        record_fault(error)
        raise

    click.echo(json.dumps(summaries.as_json(run), indent=2) if as_json else summaries.as_text(run))
    if junit:
        write_text(junit, summaries.as_junit(run))
    if report:
        from ecgtm.host.hil.record import verification_record

        try:
            write_text(report, verification_record(run))
            click.echo(f"Wrote {report}", err=True)
        except DeviceError as error:
            record_fault(error, junit=None)
            if not run.failed:  # a wrong result outranks a missing record
                raise
            print_error(error)
    click.get_current_context().exit(1 if run.failed else InputError.exit_code if run.unread else 0)


def _verify_denoiser(
    model: Model,
    *,
    files: Sequence[Path],
    port: str | None,
    baud: int,
    settings: Options,
    seconds: float | None,
    reading: Reading,
    thorough: bool,
    **mixing: Any,
) -> Verification:
    if seconds is not None and not seconds >= 1:
        raise InputError(f"--seconds is at least 1, not {seconds:g}")
    unread, recordings = [], []
    if files:
        options.refuse_options(FOR_MIXTURES, "files, which are streamed as they are")
        for file in files:
            try:
                recording = reading.open(file)
                signals.leads_of(recording, model.fs, 1)  # a faulty lead costs only its own file
                recordings.append(recording)
            except InputError as error:
                unread.append(error)
        # With nothing to stream, the last of these is the command's own error.
        for cause in unread if recordings else unread[:-1]:
            print_error(cause)
        if not recordings:
            raise unread[-1]
    else:
        options.refuse_options(["channels"], "mixtures, only to files")
    is_default = not files and not options.given_flags((*FOR_MIXTURES, "seconds"))
    wanted_fs = at_rate(model, reading.fs).fs if reading.fs is not None and not files else None

    @cache
    def source_at(rate: int) -> signals.SignalSet:
        if files:
            leads = [lead for each in recordings for lead in signals.leads_of(each, rate, seconds)]
            return signals.SignalSet(", ".join(file.name for file in files), leads)
        if is_default:
            return signals.default_mixtures(rate, mixing["data"])
        return signals.mixtures(rate, seconds=seconds or signals.DEFAULT_SECONDS, **mixing)

    source_at(wanted_fs or model.fs)  # so that bad input is named before a port is opened
    with Device(model, settings, port=port, baud=baud, any_parts=True, any_rate=True) as device:
        rate = device.model.fs
        if wanted_fs not in (None, rate):
            remedy = f"run `ecgtm export --fs {wanted_fs}`, and upload again"
            raise device.link.fault(f"the device holds this model for {rate} Hz: {remedy}")
        thorough = thorough or is_default
        run = comparison.verify(device, source_at(rate), thorough=thorough, progress=True)
    return replace(run, unread=[str(cause) for cause in unread])
