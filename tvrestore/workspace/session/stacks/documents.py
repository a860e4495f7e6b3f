"""What can be opened in the tab for stacks, and the project and the export that it makes."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from tvrestore.imaging.psf.optics.specimen import made_stack
from tvrestore.io.volumes import Channel, Stack, read_stack
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.files.project import Project, is_project, load_project
from tvrestore.workspace.session.stacks.choices import OPTICS, StackChoices, given_optics
from tvrestore.workspace.session.stacks.open_stack import OpenStack, survey_stack
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.volumes.kernels import channel_choices, with_channels

_SAMPLE_SHAPE = (24, 128, 176)
_SAMPLE_COLOURS = ((0, 255, 0), (255, 0, 255))  # Green and magenta differ for everyone.


@dataclass(frozen=True, eq=False)
class StackDocument:
    """A stack ready to be shown, with the kappas that a project had picked for its channels."""

    source: OpenStack
    choices: StackChoices
    picked: dict[int, float] = field(default_factory=dict)
    project_file: Path | None = None
    notices: tuple[str, ...] = ()


def read_stack_document(
    file: Path, callback: Progress, series: int | None = None, moved_to: Path | None = None
) -> StackDocument:
    """Read a stack or a project. `moved_to` answers a project's `SourceMissing`."""
    if not is_project(file):
        stack = read_stack(file, series or 0)
        plane = f"all:{series}" if series else "all"
        return _fresh(survey_stack(stack, file, file.name, callback), plane)
    project = load_project(file, source=moved_to)
    assert isinstance(project.picture, Stack) and project.source
    source = survey_stack(project.picture, project.source, project.source.name, callback)
    stored = project.settings
    blurs, kappas = zip(*channel_choices(project.picture, stored), strict=True)
    kappas = tuple(kappa or project.chosen_kappa for kappa in kappas)
    choices = StackChoices(
        replace(stored, blur=KernelChoice(), kappa=None, channels=()),
        project.region if project.region and len(project.region) == 3 else source.first_box,
        blurs,
        kappas,
    )
    picked = {channel: kappa for channel, kappa in enumerate(kappas) if kappa}
    return StackDocument(source, choices, picked, file, project.notices)


def sample_document(callback: Progress) -> StackDocument:
    """Return a made stack of filaments and vesicles, whose optics are known."""
    made = made_stack(_SAMPLE_SHAPE)
    channels = tuple(map(Channel, made.names, _SAMPLE_COLOURS, made.optics))
    stack = Stack.of(made.counts, spacing=made.spacing, channels=channels)
    return _fresh(survey_stack(stack, None, "Sample stack", callback), "all")


def with_kernel(document: StackDocument, file_or_spec: str) -> StackDocument:
    blurs = (KernelChoice(file_or_spec),) * len(document.choices.blurs)
    return replace(document, choices=replace(document.choices, blurs=blurs))


def _fresh(source: OpenStack, plane: str) -> StackDocument:
    count, settings = len(source.channels), Settings(plane=plane)
    choices = StackChoices(
        settings, source.first_box, (KernelChoice(OPTICS),) * count, (None,) * count
    )
    return StackDocument(source, choices, notices=source.stack.notices)


def settings_of(session: StackSession) -> Settings:
    """Return the settings that restore the whole stack as each channel is shown."""
    blurs = []
    for channel, blur in enumerate(session.choices.blurs):
        kernel = session.kernel(channel)
        # What was read or measured is kept as values, so that it needs no other file.
        blurs.append(
            kernel.blur if isinstance(kernel, Kernel) and given_optics(blur) is None else blur
        )
    kappas = [session.kappa(channel) for channel in range(len(blurs))]
    return with_channels(session.choices.settings, blurs, kappas)


def project_of(session: StackSession) -> Project:
    assert session.source
    source = session.source
    return Project(source.stack, source.file, settings_of(session), region=session.choices.box)
