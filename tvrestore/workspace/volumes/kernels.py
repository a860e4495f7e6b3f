"""The kernel of each channel of a stack: from its optics, from a file, or from beads in it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.errors import InputError
from tvrestore.imaging.psf.edits import KernelEdits, recentred
from tvrestore.imaging.psf.found import Callback
from tvrestore.imaging.psf.models import kernel_from_spec
from tvrestore.imaging.psf.normalise import normalise_kernel
from tvrestore.imaging.psf.optics.spec import (
    MODES,
    format_optics,
    is_optics_spec,
    optics_spec,
    parse_optics,
)
from tvrestore.io.volumes import Stack, is_stack, read_stack
from tvrestore.io.volumes.stack import Spacing
from tvrestore.workspace.deblur.kernels import Kernel, resolve_kernel
from tvrestore.workspace.deblur.settings import ChannelChoice, KernelChoice, Settings
from tvrestore.workspace.volumes.overview import plane_picture, richest_box, richest_plane

NO_KERNEL = KernelChoice("none", np.ones((1, 1)))  # For a channel that is to stay as it is.
_BEAD_VOXELS = 1 << 25  # Of the part that is searched for beads, which takes about 0.6 GB.
_ASSUMED = (
    "The file does not name the kind of microscope, so the kernel is a widefield one. For a "
    "confocal stack, choose that kind (mode=confocal)."
)
_SAME_VOXEL = 0.05  # Sizes are often rounded when they are typed.


def channel_choices(stack: Stack, settings: Settings) -> list[tuple[KernelChoice, float | None]]:
    """Return the kernel and kappa that the settings give each channel."""
    count = stack.sizes.channel
    if len(settings.channels) > count:
        raise InputError(
            f"There are settings for {len(settings.channels)} channels, but the stack has {count}. "
            "Channels are counted from 0."
        )
    choices = (*settings.channels, *[ChannelChoice()] * count)[:count]
    return [(each.blur or settings.blur, each.kappa or settings.kappa) for each in choices]


def with_blurs(settings: Settings, change: Callable[[KernelChoice], KernelChoice]) -> Settings:
    """Return the settings with their kernel changed, and that of each channel that has its own."""
    channels = (replace(each, blur=each.blur and change(each.blur)) for each in settings.channels)
    return replace(settings, blur=change(settings.blur), channels=tuple(channels))


def channel_kernels(
    stack: Stack, settings: Settings, callback: Callback | None = None
) -> tuple[Kernel, ...]:
    """Return the kernel of each channel."""
    kernels = []
    for channel, (blur, _) in enumerate(channel_choices(stack, settings)):
        try:
            kernels.append(channel_kernel(stack, channel, blur, callback=callback))
        except InputError as error:
            if stack.sizes.channel == 1 or blur.origin not in ("optics", "search"):
                raise
            raise InputError(
                f"{channel_title(stack, channel)}: {error} For this channel alone, use "
                f"--channel-kernel {channel}=K, where K may be none to leave it as it is."
            ) from error
    return tuple(kernels)


def with_stored_kernels(stack: Stack, settings: Settings) -> Settings:
    """Return settings that name no file of a stack's kernel, but hold each channel's values."""
    choices = channel_choices(stack, settings)
    if not any(is_for_stacks(blur) for blur, _ in choices):
        return replace(settings, blur=KernelChoice()) if is_for_stacks(settings.blur) else settings
    blurs = [
        channel_kernel(stack, channel, blur).blur if is_for_stacks(blur) else blur
        for channel, (blur, _) in enumerate(choices)
    ]
    return with_channels(settings, blurs, [kappa for _, kappa in choices])


def with_channels(
    settings: Settings, blurs: Sequence[KernelChoice], kappas: Sequence[float | None]
) -> Settings:
    """Return settings that give each channel this kernel and kappa, and hold each kernel once."""
    kappa = kappas[0] if len(set(kappas)) == 1 else None
    channels = tuple(
        ChannelChoice(None if blur == blurs[0] else blur, None if kappa else own)
        for blur, own in zip(blurs, kappas, strict=True)
    )
    channels = () if set(channels) == {ChannelChoice()} else channels
    noise = None if kappa else settings.noise
    return replace(settings, blur=blurs[0], kappa=kappa, noise=noise, channels=channels)


def channel_title(stack: Stack, channel: int) -> str:
    """Return the words by which a message names a channel."""
    name = stack.channels[channel].name
    return f"Channel {channel}" + (f" ({name})" if name != f"channel {channel}" else "")


def channel_kernel(
    stack: Stack,
    channel: int,
    blur: KernelChoice,
    *,
    time: int = 0,
    callback: Callback | None = None,
) -> Kernel:
    """Return one channel's kernel. It has depth only if both the blur and the stack have."""
    from tvrestore.imaging.psf.optics.sampling import sampling_notices

    assumed: tuple[str, ...] = ()
    if blur.origin == "optics":
        if not (stack.optics[channel].mode or "mode" in blur.source) and stack.sizes.z > 1:
            assumed = (_ASSUMED,)
        if not re.search("mode|wavelength", blur.source) and (
            reason := _not_fluorescence(stack, channel)
        ):
            return replace(
                resolve_kernel(NO_KERNEL), notices=(f"{reason}, so it is left as it is.",)
            )
        blur = replace(blur, source=spec_of_optics(stack, channel, blur))
    elif blur.origin == "spec" and has_depth(blur):
        # Haze reaches from any plane to any other, and a spec alone does not know how far that is.
        mode, stated = parse_optics(blur.source)
        blur = replace(blur, source=format_optics(mode, {"planes": 2 * stack.sizes.z - 1} | stated))
    if blur.origin == "search":
        kernel = _search(stack, time, channel, blur, callback)
    elif blur.origin == "file" and (source := _kernel_stack(blur)):
        kernel = _from_stack(source, stack, channel, blur)
    elif has_depth(blur):
        values = kernel_from_spec(blur.source) if blur.values is None else blur.values
        kernel = _edited(values, blur, blur.source)
    else:
        kernel = resolve_kernel(blur, plane_picture(stack, time, channel, 0))
    values = kernel.values
    if values.ndim == 3 and stack.sizes.z == 1:
        focus = values[values.max(axis=(1, 2)).argmax()]
        flat = "The stack has no depth, so the kernel's plane in focus is used."
        choice = KernelChoice(kernel.description, focus, estimated=kernel.blur.estimated)
        kernel = replace(resolve_kernel(choice), notices=(*kernel.notices, flat))
    if values.ndim == 3 or is_optics_spec(blur.source):
        notices = (*assumed, *_voxel_notices(stack, blur), *sampling_notices(kernel.values))
        kernel = replace(kernel, notices=(*kernel.notices, *notices))
    return kernel


def _not_fluorescence(stack: Stack, channel: int) -> str:
    """Say why a channel beside fluorescent ones is taken for transmitted light; else nothing."""
    optics = stack.optics[channel]
    if not any(each.wavelength and each.mode in (None, *MODES) for each in stack.optics):
        return ""
    if optics.mode not in (None, *MODES):
        return f"There is no kernel model for {optics.mode} pictures"
    if optics.wavelength or optics.excitation:
        return ""
    return "The file gives no emission wavelength for it, as for transmitted light"


def leaves_unchanged(kernel: Kernel) -> bool:
    """Tell whether the channel of this kernel is to be copied and not restored."""
    return kernel.sharp or kernel.blur == NO_KERNEL


def spec_of_optics(stack: Stack, channel: int, blur: KernelChoice, *, flat: bool = False) -> str:
    """Return the spec that "optics", with any values after its colon, means for a channel."""
    given = blur.source.partition(":")[2]
    if flat or stack.sizes.z == 1:
        given = ",".join(each for each in given.split(",") if not each.strip().startswith("z="))
        return optics_spec(stack.optics[channel], stack.spacing[1:], given=given)
    return optics_spec(stack.optics[channel], stack.spacing, stack.sizes.z, given)


def stated_spacing(blur: KernelChoice) -> Spacing | None:
    """Return the voxel that a spec of optics was made for."""
    if blur.origin != "spec" or not is_optics_spec(blur.source):
        return None
    stated = parse_optics(blur.source)[1]
    return Spacing(stated.get("z"), stated.get("y", stated["xy"]), stated["xy"])


def _voxel_notices(stack: Stack, blur: KernelChoice) -> tuple[str, ...]:
    """Warn of a spec for other voxels than the file's, as one from another stack's recipe is."""
    sides = zip("zyx", stated_spacing(blur) or Spacing(), stack.spacing, strict=True)
    return tuple(
        f"The kernel is made for a step of {ours:.4g} nm along {axis}, but the file gives "
        f"{theirs:.4g} nm."
        for axis, ours, theirs in sides
        if axis != "y" and ours and theirs and abs(ours / theirs - 1) > _SAME_VOXEL
    )


def has_depth(blur: KernelChoice) -> bool:
    """Tell whether a kernel that needs no picture is one for volumes."""
    if blur.values is not None:
        return blur.values.ndim == 3
    if blur.origin == "file":
        return (source := _kernel_stack(blur)) is not None and source.sizes.z > 1
    return is_optics_spec(blur.source) and "z" in parse_optics(blur.source)[1]


def is_for_stacks(blur: KernelChoice) -> bool:
    """Tell whether a kernel file has depth or channels, and so is read anew for each stack."""
    return blur.origin == "file" and _kernel_stack(blur) is not None


def _kernel_stack(blur: KernelChoice) -> Stack | None:
    """Return a kernel file as a stack, unless it is flat or one of its planes was chosen."""
    if not is_stack(blur.source):
        return None
    source = read_stack(blur.source)
    if blur.plane in (None, "all"):
        return source
    return read_stack(blur.source, blur.plane) if blur.plane in source.series else None


def _from_stack(source: Stack, stack: Stack, channel: int, blur: KernelChoice) -> Kernel:
    from tvrestore.imaging.psf.beads import measured_kernel

    name, count = Path(blur.source).name, source.sizes.channel
    if count not in (1, stack.sizes.channel):
        raise InputError(
            f"{blur.source}: the kernel has {count} channels and the stack has "
            f"{stack.sizes.channel}. Give a kernel with one channel, or with as many."
        )
    flat = source.sizes.z == 1
    recorded = source.samples(0, channel if count > 1 else 0)
    recorded = source.encoding.decode(recorded) if not source.encoding.normalised else recorded
    spacings = [each.spacing[1:] if flat else each.spacing for each in (source, stack)]
    try:
        values, notices = measured_kernel(recorded[0] if flat else recorded, *spacings)
    except InputError as error:
        raise InputError(f"{blur.source}: {error}") from error
    if source.sizes.time > 1:
        notices += (f"{name} has {source.sizes.time} time points; the first is the kernel.",)
    description = name if count == 1 else f"{name}, channel {channel}"
    choice = KernelChoice(description, values, blur.edits, estimated=blur.estimated)
    return _edited(values, choice, description, (*source.notices, *notices))


def _search(
    stack: Stack, time: int, channel: int, blur: KernelChoice, callback: Callback | None
) -> Kernel:
    """Beads are sought through the depth. Any other search looks at the plane with most detail."""
    from tvrestore.imaging.psf.beads import kernel_from_beads

    if blur.source != "auto:stars" or stack.sizes.z == 1 or stack.format == "FITS":
        plane = plane_picture(stack, time, channel, richest_plane(stack, time, channel))
        return resolve_kernel(blur, plane, callback=callback)
    box = richest_box(stack, time, channel, _BEAD_VOXELS)
    values, notices = kernel_from_beads(stack.samples(time, channel, box))
    description = "beads in the stack"
    choice = KernelChoice(description, values, blur.edits, estimated=True)
    return _edited(values, choice, description, notices)


def _edited(
    values: Array, blur: KernelChoice, description: str, notices: tuple[str, ...] = ()
) -> Kernel:
    edited = _edited_volume(values, blur.edits) if values.ndim == 3 else blur.edits.apply(values)
    return Kernel(frozen(edited), blur, description, notices)


def _edited_volume(values: Array, edits: KernelEdits) -> Array:
    """Do to each plane what `KernelEdits.apply` does to a flat kernel."""
    from scipy import ndimage

    from tvrestore.imaging.psf.beads import measured_kernel

    if edits.remove_background:
        values = np.maximum(values - np.median(values), 0)
    if edits.centre:
        peak = np.maximum(values - values.max() / 4, 0)
        middle = np.array(values.shape) // 2
        values = recentred(values, np.rint(ndimage.center_of_mass(peak)) - middle)
    if edits.bin > 1:
        values = measured_kernel(values, (1, 1, 1), (1, edits.bin, edits.bin))[0]
    values = values[:, :: -1 if edits.flip_rows else 1, :: -1 if edits.flip_columns else 1]
    return normalise_kernel(np.rot90(values, edits.quarter_turns, (1, 2)), volume=True)
