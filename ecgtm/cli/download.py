"""`ecgtm download`."""

from pathlib import Path

import click

from ecgtm.cli.options import data_option, option_with_default
from ecgtm.signals.datasets import cache_folder
from ecgtm.signals.download import PHYSIONET, download


@click.command("download")
@data_option
@option_with_default(
    "--mirror",
    default=PHYSIONET,
    metavar="URL",
    help="A server with mitdb/1.0.0/ and the other databases under this address, such as "
    "PhysioNet's open S3 mirror, https://physionet-open.s3.amazonaws.com.",
)
def command(data: Path | None, mirror: str) -> None:
    """Fetch the training data from PhysioNet, about 550 MB.

    Every file is checked against its database's checksums. Run it again to continue after an
    interruption, or to replace damaged files.
    """
    folder = data or cache_folder()
    result = download(folder, source=mirror)
    click.echo(f"{folder}: {result.fetched} files fetched, {result.kept} already there")
