from dataclasses import dataclass, replace

from PySide6.QtCore import Qt

from tvrestore.gui.options_form import OptionsForm
from tvrestore.options import Declared, Number, OneOf, Switch, option


@dataclass(frozen=True, kw_only=True)
class Unheard(Declared):
    glow: float = option(0.5, Number(most=2), "Glow", "How much.", finishing=True)
    passes: int | None = option(None, Number(1, whole=True), "Passes", "How often.", blank="Any")
    shade: str = option("a", OneOf({"a": "Amber", "b": "Blue"}), "Shade", "Which.")
    dither: bool = option(False, Switch(), "Dither", "Whether.", scenes=("photo",))


def test_options_that_the_window_has_never_heard_of_get_working_controls(qtbot):
    chosen, errors = [Unheard()], []
    form = OptionsForm(
        Unheard.options().values(),
        lambda name, value, _: chosen.append(replace(chosen[-1], **{name: value})),
        errors.append,
    )
    qtbot.addWidget(form)
    form.show_values(chosen[-1], "plain")
    assert form.fields["dither"].isHidden()
    form.show_values(chosen[-1], "photo")
    assert not form.fields["dither"].isHidden()
    form.fields["dither"].click()
    form.fields["glow"].slider.setValue(75)
    form.fields["shade"].setCurrentText("Blue")
    form.fields["shade"].activated.emit(1)
    for text in ("3", "2.5"):
        form.fields["passes"].setText(text)
        qtbot.keyClick(form.fields["passes"], Qt.Key_Return)
    assert chosen[-1] == Unheard(glow=1.5, passes=3, shade="b", dither=True)
    assert len(errors) == 1
