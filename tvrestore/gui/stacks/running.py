"""Builds each channel's kernel, and explores the box channel by channel, the chosen one first."""

import time
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from tvrestore.arrays import whole
from tvrestore.errors import InputError
from tvrestore.gui.activity import Activity
from tvrestore.gui.worker import Report, load_engine
from tvrestore.imaging.result import DeblurPath
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.session.results import has_picture
from tvrestore.workspace.session.stacks.choices import Request
from tvrestore.workspace.session.stacks.state import BoxResult, StackSession
from tvrestore.workspace.session.topics import Topic
from tvrestore.workspace.volumes import boxes
from tvrestore.workspace.volumes.kernels import channel_kernel, leaves_unchanged
from tvrestore.workspace.volumes.results import by_channel

_PAUSE_MS = 350  # After a change, in case the box or the time is still being dragged.


class Running(QObject):
    """After the first run on a stack, a change starts the next by itself."""

    first_run = Signal()

    def __init__(self, session: StackSession, activity: Activity) -> None:
        super().__init__(activity)
        self._session, self._activity = session, activity
        self.job = activity.new_job()
        self._builder = activity.new_job()
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._go_on)
        self._request: Request | None = None
        self._is_live = False
        self._began: float | None = None
        session.watch(Topic.SOURCE, self._forget)
        session.watch(Topic.KERNEL, self._follow)

    @property
    def busy(self) -> bool:
        return self.job.busy or self._builder.busy or self._pause.isActive()

    def run(self) -> None:
        session = self._session
        if session.source:
            self._activity.clear_banner()
            if not self._is_live:
                self.first_run.emit()
            self._is_live = True
            self._go_on()

    def cancel(self) -> None:
        """Stop at once, and keep the last snapshot. Nothing runs again until Run is pressed."""
        request, self._is_live, self._began = self._request, False, None
        self._pause.stop()
        self._builder.drop()
        if self.job.busy and request and (result := self._session.result(request.channel)):
            self._session.set_result(replace(result, path=replace(result.path, status="cancelled")))
        self.job.drop()
        self._activity.say("Cancelled.")

    def complaints(self) -> list[str]:
        """Return why each channel that lacks a kernel does."""
        session = self._session
        assert session.source
        reasons = {c: why for c in session.channels if isinstance(why := session.kernel(c), str)}
        if len(reasons) == len(session.channels) and len(set(reasons.values())) == 1:
            return [*set(reasons.values())]
        return [f"{session.source.stack.channels[c].name}: {why}" for c, why in reasons.items()]

    def _forget(self) -> None:
        self._is_live, self._began = False, None
        self._pause.stop()
        self.job.drop()
        self._builder.drop()

    def _follow(self) -> None:
        session, request = self._session, self._request
        if session.source is None:
            return
        if self.job.busy and request and request != session.request(request.channel):
            self.job.drop()
        self._activity.clear_banner()
        self._build_next()
        self._advise()
        if self._is_live:
            self._pause.start()

    def _advise(self) -> None:
        session = self._session
        assert session.source

        def notices(channel: int) -> list[str]:
            found = session.kernel(channel), session.result(channel)
            return [
                n for each in found if isinstance(each, Kernel | BoxResult) for n in each.notices
            ]

        noticed = [notices(channel) for channel in session.source.channels]
        self._activity.advise(by_channel(session.source.stack, noticed))

    def _build_next(self) -> None:
        session, source = self._session, self._session.source
        channel = next((each for each in session.channels if session.kernel(each) is None), None)
        if source is None or channel is None or self._builder.busy:
            return
        blur = session.choices.blurs[channel]

        def build(report: Report) -> Kernel | str:
            load_engine()
            try:
                return channel_kernel(source.stack, channel, blur, callback=lambda *_: report())
            except InputError as error:
                return str(error)

        self._builder.say("Making the kernel…")
        self._builder.start(build, partial(session.set_kernel, channel, blur))

    def _go_on(self) -> None:
        session = self._session
        self._pause.stop()
        self._build_next()
        if self.job.busy or self._builder.busy:
            return
        for channel in session.channels:
            result, kernel = session.result(channel), session.kernel(channel)
            is_done = result and result.is_complete
            if isinstance(kernel, Kernel) and not (is_done or leaves_unchanged(kernel)):
                self._explore(session.request(channel), kernel)
                return
        self._report()

    def _explore(self, request: Request, kernel: Kernel) -> None:
        assert self._session.source
        stack = self._session.source.stack
        earlier = self._session.result(request.channel)
        resume = earlier.path if earlier else None
        name = stack.channels[request.channel].name if stack.sizes.channel > 1 else "the stack"

        def work(report: Report) -> BoxResult:
            load_engine()
            place = stack, request.time, request.channel
            path = boxes.explore_box(
                *place, kernel, request.settings, request.box, report, resume=resume
            )
            return BoxResult(request, path, boxes.notices_of(path))

        def progress(path: DeblurPath) -> None:
            if has_picture(path):
                self._session.set_result(BoxResult(request, path))
            ready = f"{path.ready.sum()} of {len(path.ready)} results are ready"
            self.job.say(f"Restoring {name}… {ready}", path.progress)

        def done(result: BoxResult) -> None:
            self._session.set_result(result)
            self._advise()
            self._go_on()

        self._request, self._began = request, self._began or time.monotonic()
        self.job.say(f"Restoring {name}…")
        self.job.start(work, done, progress)

    def _report(self) -> None:
        session = self._session
        assert session.source
        if complaints := self.complaints():
            self._activity.fail("\n".join(complaints))
        elif self._began:
            each = " for each channel" if len(session.channels) > 1 else ""
            words = f"25 results{each} in {time.monotonic() - self._began:.1f} s."
            is_all = session.choices.box == whole(session.source.space)
            rest = "" if is_all else " Drag the box's frame, or double-click, to look elsewhere."
            self._activity.say(f"{words}{rest} Export restores the whole stack.")
        self._began = None
