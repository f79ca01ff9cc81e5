"""A team's files: packed once, then copied to its folder or attached to its mail."""

import shutil
import zipfile
from collections.abc import Sequence
from email.message import EmailMessage
from pathlib import Path

from wearline.delivery.errors import DeliveryError
from wearline.delivery.folders import folder_error, parcel_name
from wearline.delivery.mail import compose
from wearline.delivery.share import MarkerLabels, Share
from wearline.messages import Message
from wearline.reports.changes import changes_since
from wearline.reports.maps import GEOJSON, GEOPACKAGE
from wearline.reports.names import file_stem
from wearline.reports.pages import LINE_PAGES, PAGE, write_line_pages, write_page
from wearline.reports.plan import PublishedPlan
from wearline.reports.summary import summarise
from wearline.reports.workbook import WORKBOOK, write_workbook
from wearline.settings.delivery import Mail
from wearline.storage.atomic import PARTIAL, sync
from wearline.tables.pipes import PIPES
from wearline.tables.plan import POINTS, SECTIONS, ZONES
from wearline.tables.programme import PROGRAMME

ARCHIVE = "report.zip"
MAILED_TABLES = (SECTIONS.file, PIPES.file, ZONES.file, PROGRAMME.file, GEOPACKAGE, GEOJSON, POINTS.file)
ENCODING_GROWTH = 1.38  # Base64 writes 3 bytes as 4 characters, and ends a line after every 76.
HEADER_BYTES = 5_000  # Room left for the headers and the text.


def pack(share: Share, previous: Path | None, labels: MarkerLabels, folder: Path) -> PublishedPlan:
    """Write the team's tables, pages and workbook. `previous` is the run that it last received."""
    plan = share.write(folder, labels)
    changes = changes_since(plan, previous, share.team)
    write_line_pages(plan, plan.lines)
    write_page(plan, changes)
    write_workbook(plan, changes)
    return plan


def copy_into(parcel: PublishedPlan, folder: Path) -> Path:
    """Copy the parcel into `folder`, named after its run and team. It appears whole or not at all."""
    team = parcel.team or ""
    target, partial = folder / parcel_name(parcel.manifest["run"], team), folder / (PARTIAL + file_stem(team))
    try:
        shutil.rmtree(partial, ignore_errors=True)
        # One folder at a time, never with its parents: a drive that goes meanwhile must not be made anew.
        folder.mkdir(exist_ok=True)
        partial.mkdir(exist_ok=True)
        for source in sorted(parcel.folder.rglob("*")):
            copy = partial / source.relative_to(parcel.folder)
            if source.is_dir():
                copy.mkdir(exist_ok=True)
            else:
                sync(shutil.copyfile(source, copy))
        if target.exists():
            shutil.rmtree(target)
        partial.rename(target)
    except OSError as error:
        shutil.rmtree(partial, ignore_errors=True)
        raise folder_error(error) from None
    sync(folder)
    return target


def letter(parcel: PublishedPlan, to: Sequence[str], mail: Mail) -> tuple[EmailMessage, list[str]]:
    """The team's mail, and the names of the files that were too large for it."""
    words, summary = parcel.words, summarise(parcel)
    attached, left_out = _what_fits(_attachments(parcel), mail.max_megabytes * 1e6 - HEADER_BYTES)
    if needed := [name for name in left_out if name in (WORKBOOK, PAGE)]:
        raise DeliveryError(Message("delivery_error.too_large", file=needed[0], megabytes=mail.max_megabytes))
    closing = [words("mail_attached")]
    closing += [words("mail_archive")] * any(file.name == ARCHIVE for file in attached)
    closing += [words("mail_left_out", files=", ".join(left_out))] * bool(left_out)
    paragraphs = [
        [summary.title],
        [summary.heading, *summary.figures],
        [f"- {item}" for item in summary.items],
        closing,
    ]
    body = "\n\n".join("\n".join(lines) for lines in paragraphs if lines)
    return compose(mail, to, summary.title, body + "\n", attached), left_out


def _attachments(parcel: PublishedPlan) -> list[Path]:
    """The files to attach, the most important first. A large network's pages go as one archive."""
    files = [parcel.folder / name for name in (WORKBOOK, PAGE, *MAILED_TABLES)]
    if parcel.has_line_pages:
        files.insert(3, parcel.folder.with_name(ARCHIVE))
        with zipfile.ZipFile(files[3], "w", zipfile.ZIP_DEFLATED) as archive:
            for page in [parcel.folder / PAGE, *sorted((parcel.folder / LINE_PAGES).iterdir())]:
                archive.write(page, page.relative_to(parcel.folder))
    return [file for file in files if file.exists()]


def _what_fits(files: list[Path], room: float) -> tuple[list[Path], list[str]]:
    attached, left_out = [], []
    for file in files:
        size = file.stat().st_size * ENCODING_GROWTH
        if size <= room:
            attached.append(file)
            room -= size
        else:
            left_out.append(file.name)
    return attached, left_out
