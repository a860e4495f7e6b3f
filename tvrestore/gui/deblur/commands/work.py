"""The tab's own entries in the File, Edit and Run menus."""

from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from tvrestore.gui.controls import action
from tvrestore.gui.deblur.jobs.roster import Jobs
from tvrestore.gui.tab import MenuEntries, Tab
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.experiments.sample import PHOTO, SAMPLE, SETUPS
from tvrestore.workspace.session.state import Session


class WorkCommands:
    """Each action calls one of the tab's jobs, and is enabled when that can be done."""

    def __init__(self, tab: Tab, session: Session, jobs: Jobs) -> None:
        self._session, self._exporting = session, jobs.exporting
        exporting, saving, new = jobs.exporting, jobs.saving, partial(action, tab)
        self.export_all = new("Export &All 25…", exporting.export_all, "Ctrl+Shift+E")
        self.layers = new("Export Stars and Starless…", exporting.export_layers)
        self.contact_sheet = new("Export &Contact Sheet…", exporting.export_contact_sheet)
        self.curves = new("Export Curves as CS&V…", exporting.export_curves)
        self.curves_picture = new("Export Curves as P&icture…", exporting.export_curves_picture)
        self.save = new("&Save Project", saving.save_project, "Ctrl+S")
        self.save_as = new("Save &Project As…", saving.save_project_as, "Ctrl+Shift+S")
        self.save_recipe = new("Save Recip&e…", saving.save_recipe)
        self.apply_recipe = new("App&ly Recipe…", saving.ask_recipe)
        self.batch = new("Restore &Many Pictures…", jobs.show_batch, "Ctrl+Shift+B")
        self.open_kernel = new("Open &Kernel…", jobs.kernels.ask, "Ctrl+K")
        self.save_kernel = new("Save Ker&nel…", jobs.kernels.save)
        self.search = new("Find the &Blur", jobs.running.search_again, "Ctrl+B")
        self.whole = new("Restore the &Whole Picture", exporting.show_whole, "W")
        self.open_mask = new("Open &Mask…", jobs.opening.ask_mask)
        self.detail = new("More &Detail", lambda: session.pick(session.index - 1), "[")
        self.smooth = new("Less &Noise", lambda: session.pick(session.index + 1), "]")
        self.suggested = new("&Suggested Result", partial(session.pick, None), "G")
        self.recentre = new("Re-centre on This &Kappa", session.recentre, "C")
        self.samples = QMenu("Samp&les", tab)
        self.samples.addAction(new("Sample star field", jobs.opening.open_star_field))
        for setup in (PHOTO, SAMPLE, *SETUPS.values()):
            self.samples.addAction(new(setup.label, partial(jobs.opening.open_setup, setup)))
        self.more = QMenu(tab)
        self.more.addActions([*self._exports(), self.whole, self.save_recipe, self.batch])
        tab.changed.connect(self._refresh)

    def entries(self) -> dict[str, MenuEntries]:
        projects = self.save, self.save_as, None, self.open_kernel, self.save_kernel
        recipes = self.apply_recipe, self.save_recipe, self.batch
        kappas = self.detail, self.smooth, self.suggested, self.recentre
        return {
            "File": [*self._exports(), None, *projects, None, *recipes],
            "Edit": [self.open_mask],
            "Run": [self.search, self.whole, None, *kappas, None, self.samples],
        }

    def _exports(self) -> list[QAction]:
        return [self.export_all, self.layers, self.contact_sheet, self.curves, self.curves_picture]

    def _refresh(self) -> None:
        session, result = self._session, self._exporting.result
        for command in self._exports():
            command.setEnabled(self._exporting.has_all)
        self.layers.setEnabled(result is not None)
        self.layers.setVisible(session.scene in Settings.options()["layer"].scenes)
        for command in (self.save, self.save_as, self.search, self.open_mask):
            command.setEnabled(session.source is not None)
        for command in (self.detail, self.smooth, self.suggested, self.recentre):
            command.setEnabled(bool(session.shown and session.shown.path))
        self.whole.setEnabled(bool(result and not result.is_whole and not session.whole))
        self.save_kernel.setEnabled(session.kernel is not None)
