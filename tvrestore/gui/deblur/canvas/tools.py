"""What dragging on the picture does with each tool. All points are in the picture's pixels."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

from tvrestore.arrays import Region, shape_of, whole
from tvrestore.workspace.deblur.regions import WHOLE_PIXELS
from tvrestore.workspace.display.view import BRUSHES, Tool
from tvrestore.workspace.display.viewport import (
    Point,
    around,
    between,
    centre_of,
    contains,
    limited,
)
from tvrestore.workspace.session.mask import Stroke
from tvrestore.workspace.session.state import Session

# A drag is sent each new point, and None when the button is let go.
Drag = Generator[None, Point | None, None]

_LEAST_REGION_SIDE = 48
_CLICK_REACH = 6  # Screen pixels within which a drag is a click, or a click is on a star.


@dataclass
class Sketch:
    """What is being drawn, until it becomes a step of undo."""

    region: Region | None = None
    search_region: Region | None = None
    stroke: Stroke | None = None


def begin(
    tool: Tool, session: Session, sketch: Sketch, start: Point, run: Callable[[], None]
) -> Drag:
    """Return the drag that `tool` starts at a point. `run` starts a search that it has set up."""
    if tool in BRUSHES:
        return _paint(session, sketch, start, run)
    if tool == "streak":
        return _mark_streak(session, start, run)
    if tool == "profile":
        return _draw_line(session, start)
    if tool == "stars":
        return _mark_star(session, start, run)
    if tool == "search region":
        return _frame_search(session, sketch, start, run)
    region = session.choices.region
    if region and contains(region, start):
        return move_region(session, sketch, start)
    return _frame_region(session, sketch, start)


def _bounds(session: Session) -> Region:
    assert session.source
    return whole(session.source.shape)


def _is_near(session: Session, one: Point, other: Point) -> bool:
    return math.dist(one, other) * session.viewport.zoom < _CLICK_REACH


def move_region(session: Session, sketch: Sketch, start: Point) -> Drag:
    region = session.choices.region
    assert region
    x, y = centre_of(region)
    while point := (yield):
        centre = x + point[0] - start[0], y + point[1] - start[1]
        sketch.region = around(centre, shape_of(region), _bounds(session))
    session.change(replace(session.choices, region=sketch.region or region))


def centre_region(session: Session, point: Point) -> None:
    if region := session.choices.region:
        moved = around(point, shape_of(region), _bounds(session))
        session.change(replace(session.choices, region=moved))


def _frame_region(session: Session, sketch: Sketch, start: Point) -> Drag:
    bounds = _bounds(session)
    while point := (yield):
        if not _is_near(session, start, point):
            drawn = between(start, point, bounds)
            sketch.region = limited(drawn, _LEAST_REGION_SIDE, WHOLE_PIXELS, bounds)
    if sketch.region:
        session.change(replace(session.choices, region=sketch.region))
    else:
        centre_region(session, start)


def _frame_search(session: Session, sketch: Sketch, start: Point, run: Callable[[], None]) -> Drag:
    while point := (yield):
        if not _is_near(session, start, point):
            sketch.search_region = between(start, point, _bounds(session))
    if sketch.search_region:
        session.search_anew(search_region=sketch.search_region, streak=None)
        session.look(tool="move")
        run()


def _paint(session: Session, sketch: Sketch, start: Point, run: Callable[[], None]) -> Drag:
    def snapped(point: Point) -> Point:  # So that a brush of 1 covers the pixel under it.
        return math.floor(point[0]) + 0.5, math.floor(point[1]) + 0.5

    view = session.view
    erases = view.erasing != (view.tool == "only here")  # That brush opens up what is spared.
    stroke = sketch.stroke = Stroke((snapped(start),), view.brush_width, erases)
    while point := (yield):
        if math.dist(snapped(point), stroke.points[-1]) > stroke.diameter / 16:
            stroke = sketch.stroke = replace(stroke, points=(*stroke.points, snapped(point)))
    choices = session.choices
    if view.tool == "brush":
        session.change(replace(choices, mask=choices.mask.with_stroke(stroke)))
    elif view.tool == "only here" and not view.erasing:
        _restore_only(session, stroke, run)
    else:
        session.change(replace(choices, spared=choices.spared.with_stroke(stroke)))


def _restore_only(session: Session, stroke: Stroke, run: Callable[[], None]) -> None:
    """The region follows the brush. A picture that seemed sharp is searched again, under it."""
    choices = replace(session.choices, spared=session.choices.spared.with_opening(stroke))
    middle = stroke.middle
    if choices.region and not contains(choices.region, middle):
        choices = replace(
            choices, region=around(middle, shape_of(choices.region), _bounds(session))
        )
    seemed_sharp = choices.finding is not None and choices.finding.kernel.sharp
    session.change(choices.with_blur(session.search) if seemed_sharp else choices)
    if seemed_sharp:
        run()


def _mark_streak(session: Session, start: Point, run: Callable[[], None]) -> Drag:
    while (yield):
        pass
    if contains(_bounds(session), start):
        session.search_anew(streak=(int(start[1]), int(start[0])), search_region=None)
        run()


def _draw_line(session: Session, start: Point) -> Drag:
    while point := (yield):
        session.look(line=(start, point))


def _mark_star(session: Session, start: Point, run: Callable[[], None]) -> Drag:
    """A click adds a star, or takes away the one under it."""
    while (yield):
        pass
    if not contains(_bounds(session), start):
        return
    stars = session.choices.stars
    others = tuple(s for s in stars if not _is_near(session, start, (s[1] + 0.5, s[0] + 0.5)))
    marked = others if others != stars else (*stars, (int(start[1]), int(start[0])))
    session.search_anew(stars=marked)
    if marked:
        run()
