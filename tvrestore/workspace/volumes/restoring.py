"""A whole stack restored into a file, block by block, here or on a cluster."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from tvrestore.arrays import Array
from tvrestore.cancelling import watch
from tvrestore.io import File
from tvrestore.io.atomic import check_replaceable
from tvrestore.io.volumes import Stack, check_stack_writable
from tvrestore.workspace.cluster import Cluster, connect
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.volumes.kernels import channel_kernels
from tvrestore.workspace.volumes.results import RestoredStack, write_result


def restore_stack(
    stack: Stack,
    file: File,
    settings: Settings,
    *,
    kernels: Sequence[Kernel] | None = None,
    mask: Array | None = None,
    spared: Array | None = None,
    scheduler: str | Cluster | None = None,
    callback: Progress | None = None,
    announce: Callable[[str], object] | None = None,
) -> RestoredStack:
    """Restore every channel and time point into `file`, within `settings.memory_limit`.

    Args:
        kernels: one for each channel, if those of the settings have been made already.
        mask, spared: the pixels to fill in, and those to leave as they are, in every plane.
        scheduler: the address of a Dask scheduler that is to do the work, or its cluster.
        callback: is given the part that is done, on this thread; a truthy return cancels.
        announce: is given `Cluster.waiting` as often.

    Raises:
        Cancelled: if the callback asks. Nothing has then been written.
    """
    from tvrestore.workspace.volumes.canvas import Canvas
    from tvrestore.workspace.volumes.model import Source
    from tvrestore.workspace.volumes.run import Run

    check_stack_writable(file)
    check_replaceable(file)
    source = Source(stack, mask, spared)
    if kernels is None:
        kernels = channel_kernels(stack, settings, lambda *_: callback and callback(0.0))
    with ExitStack() as held:
        cluster = (
            held.enter_context(connect(scheduler)) if isinstance(scheduler, str) else scheduler
        )
        canvas = held.enter_context(closing(Canvas(stack, file)))
        run = Run(source, kernels, settings, canvas, cluster)

        def report() -> object:
            if cluster is not None and announce is not None:
                announce(cluster.waiting)
            return callback and callback(run.progress)

        channels = watch(run.all_channels, report)
        result = write_result(file, canvas.stack, stack, channels, settings)
    if callback is not None:
        callback(1.0)
    return result
