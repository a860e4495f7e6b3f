"""All the background jobs of the tab, which its panels and commands set going."""

from collections.abc import Callable

from tvrestore.gui.activity import Activity
from tvrestore.gui.deblur.jobs.batch_dialog import BatchDialog
from tvrestore.gui.deblur.jobs.drawing import Drawing
from tvrestore.gui.deblur.jobs.exporting import Exporting
from tvrestore.gui.deblur.jobs.finishing import Finishing
from tvrestore.gui.deblur.jobs.kernel_files import KernelFiles
from tvrestore.gui.deblur.jobs.opening import Opening
from tvrestore.gui.deblur.jobs.proving import Proving
from tvrestore.gui.deblur.jobs.running import Running
from tvrestore.gui.deblur.jobs.saving import Saving
from tvrestore.workspace.session.state import Session


class Jobs:
    """Where several are busy, the status line and Cancel belong to the one made first."""

    def __init__(self, session: Session, activity: Activity, run: Callable[[], None]) -> None:
        self._session, self._activity = session, activity
        self.saving = Saving(session, activity)
        self.opening = Opening(session, activity, self.saving.may_leave, run)
        self.kernels = KernelFiles(session, activity)
        self.finishing = Finishing(session, activity)
        self.running = Running(session, activity, self.finishing.is_awaited.is_set)
        self.exporting = Exporting(session, activity)
        self.drawing = Drawing(session, activity)
        self.proving = Proving(session, activity)
        self.batch: BatchDialog | None = None

    def show_batch(self) -> None:
        self.batch = self.batch or BatchDialog(self._session, self._activity.tab)
        self.batch.show()
        self.batch.activateWindow()

    def cancel(self) -> bool:
        """Stop the job that the status line tells of, and return whether there was one."""
        job, was_running = self._activity.foremost, self.running.busy
        if job is self.opening.job:  # A decoder cannot be interrupted, only ignored.
            self.opening.job.drop()
        elif job and job is not self.running.job:
            job.cancel()
        else:
            self.running.cancel()
        return bool(job or was_running)

    def may_close(self) -> bool:
        """Ask about whatever closing would cut short or lose."""
        return (
            self.exporting.job.may_close()
            and (self.batch is None or self.batch.may_close())
            and self.saving.may_leave()
        )
