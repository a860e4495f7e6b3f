"""Results to files and to the clipboard. An export keeps what was shown when it was asked for."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from tvrestore.arrays import shape_of
from tvrestore.errors import InputError
from tvrestore.gui import dialogs
from tvrestore.gui.activity import Activity, ExportJob
from tvrestore.gui.deblur.panels.curves import curves_picture
from tvrestore.gui.pictures.qimages import image_over, picture_from
from tvrestore.gui.worker import Report
from tvrestore.io.images import check_writable, write_image
from tvrestore.workspace.display.viewport import between, relative
from tvrestore.workspace.files import exports, reports
from tvrestore.workspace.session import writing
from tvrestore.workspace.session.results import Result, Whole
from tvrestore.workspace.session.runs import restore_whole
from tvrestore.workspace.session.state import Session

_EVERYDAY = {"PNG": [".png"], "TIFF": [".tif", ".tiff"], "JPEG": [".jpg", ".jpeg"]}
_FORMATS = _EVERYDAY | {
    "WebP": [".webp"],
    "AVIF": [".avif"],
    "JPEG XL": [".jxl"],
    "FITS": [".fits", ".fits.fz"],
    "XISF": [".xisf"],
    "NumPy": [".npy"],
}
_WHOLE = "The whole picture is restored, and ready to export."


class Exporting:
    """Asks where to write, and writes in the background."""

    def __init__(self, session: Session, activity: Activity) -> None:
        self._session, self._activity, self._tab = session, activity, activity.tab
        self.job = ExportJob(activity)

    @property
    def result(self) -> Result | None:
        """The result, if the picture on show may be exported now."""
        result = self._session.shown
        is_ready = result and (result.is_final or result.ready[self._session.index])
        return result if is_ready and not self.job.busy else None

    @property
    def has_all(self) -> bool:
        """Whether all 25 may be exported now."""
        result = self.result
        return bool(result and result.path and (result.is_final or result.ready.all()))

    def export(self) -> None:
        result, index, whole = self.result, self._session.index, self._session.whole
        if result is None or not (file := self._ask(result, "Export the result", "restored")):
            return
        write = partial(writing.export_one, file, result, index, self._session.view.levels)
        if result.is_whole or whole:
            self._write(file, partial(write, whole))
        else:  # In two steps, so that a failure to write does not lose the long part.
            self._restore_whole(result, index, lambda done: self._write(file, partial(write, done)))

    def export_layers(self) -> None:
        """Write the stars alone and the picture without them, side by side."""
        result, index, levels = self.result, self._session.index, self._session.view.levels
        if result is None or not (
            file := self._ask(result, "Export the starless picture", "starless")
        ):
            return
        stars = writing.name_of_stars(file)
        if not stars.exists() or dialogs.ask(
            self._tab, f"{stars.name} exists. Replace it?", ["Replace"]
        ):
            self._write(
                file,
                partial(writing.export_layers, file, result, index, levels),
                f" and {stars.name}",
            )

    def show_whole(self) -> None:
        """Restore the whole picture at the kappa on show, to look at it before exporting."""
        if result := self.result:
            self._restore_whole(result, self._session.index, lambda _: self._activity.say(_WHOLE))

    def export_all(self) -> None:
        result = self.result
        if result is None or (path := result.path) is None:
            return
        name = f"{result.source.stem}{writing.suffix_for(result)}"
        settings, levels = result.settings, self._session.view.levels
        if not (folder := dialogs.ask_folder(self._tab, "Export all 25 results to a folder")):
            return

        def work(report: Report) -> tuple[str, ...]:
            picture, region = result.source.picture, result.choices.region
            notices = exports.export_all(
                folder,
                path,
                picture,
                result.kernel,
                settings,
                name=name,
                region=region,
                display=levels.apply,
                callback=report,
            )
            part = "These 25 are of the region. Export… restores the whole picture at one kappa."
            return notices if result.is_whole else (part, *notices)

        self._write(folder, work)

    def export_contact_sheet(self) -> None:
        """Write the part that is on the screen, as it is displayed, for every kappa."""
        result, viewport, levels = self.result, self._session.viewport, self._session.view.levels
        if result is None or (path := result.path) is None:
            return
        seen = between(
            viewport.to_picture((0, 0)), viewport.to_picture(viewport.size), result.region
        )
        detail = relative(seen if min(shape_of(seen)) > 1 else result.region, result.region)
        name = self._name(result, "contact-sheet", ".png")
        if file := dialogs.ask_save(
            self._tab, "Export a contact sheet", name, _EVERYDAY, result.source.file
        ):
            self._write(
                file,
                lambda _: reports.write_contact_sheet(
                    file, path, detail=detail, display=levels.apply
                ),
            )

    def export_curves(self) -> None:
        result, quality = self.result, self._session.quality
        if result is None or (path := result.path) is None:
            return
        name = self._name(result, "curves", ".csv")
        if file := dialogs.ask_save(self._tab, "Export the curves", name, {"CSV": [".csv"]}):
            self._write(file, lambda _: reports.write_curves(file, path, quality))

    def export_curves_picture(self) -> None:
        result, quality = self.result, self._session.quality
        if result is None or (path := result.path) is None:
            return
        name = self._name(result, "curves", ".png")
        if file := dialogs.ask_save(self._tab, "Export the curves", name, _EVERYDAY):
            image = curves_picture(path, quality)
            self._write(file, lambda _: write_image(file, picture_from(image).pixels, depth=8))

    def copy(self) -> None:
        """Put the result on the clipboard as it is displayed."""
        result, index, levels = self.result, self._session.index, self._session.view.levels
        if result is None:
            return

        def draw(_: Report) -> QImage:
            sprite = result.source.draw(result.finished(index).pixels, result.region, levels)
            return image_over(sprite.layers[0], is_opaque=sprite.is_opaque).copy()

        def done(image: QImage) -> None:
            QApplication.clipboard().setImage(image)
            self._activity.say("Copied the result." if result.is_whole else "Copied the region.")

        self.job.say("Copying…")
        self.job.start(draw, done)

    def _ask(self, result: Result, title: str, what: str) -> Path | None:
        """Ask for a file, and refuse now, not after a long run, one that cannot be written."""
        name = self._name(result, what, writing.suffix_for(result))
        file = dialogs.ask_save(self._tab, title, name, _FORMATS, result.source.file)
        try:
            if file:
                check_writable(file, result.choices.settings.depth)
        except InputError as error:
            self._activity.fail(str(error))
            return None
        return file

    def _restore_whole(self, result: Result, index: int, then: Callable[[Whole], None]) -> None:
        def done(whole: Whole) -> None:
            self._session.set_whole(whole)
            then(whole)

        self._start(partial(restore_whole, result, index), done, "Restoring the whole picture…")

    def _write(
        self, file: Path, work: Callable[[Report], tuple[str, ...] | None], more: str = ""
    ) -> None:
        def done(notices: tuple[str, ...] | None) -> None:
            self._tab.show_notices(notices or ())
            self._activity.say(f"Exported {file}{more}")

        self._start(work, done, f"Writing {file.name}…")

    def _start(self, work: Callable[[Report], Any], done: Callable[[Any], None], text: str) -> None:
        self._activity.clear_banner()
        self.job.begin(text, work, done)

    @staticmethod
    def _name(result: Result, what: str, suffix: str) -> str:
        return f"{result.source.stem}-{what}{suffix}"
