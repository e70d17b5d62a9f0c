"""What was released stays as it is. Anything may be added that no existing call could notice."""

import json
from pathlib import Path

import pytest

from tests.interface.surface import arguments, surface

RELEASES = ("d499e7e", "6796848")


def accepts_every_call(old, new):
    """Positions, names and defaults hold. A default may be given to what had none."""
    old, new = ([line.split(" ", 2) for line in lines] for lines in (old, new))
    now = {name: (i, kind, default) for i, (name, kind, *default) in enumerate(new)}
    for i, (name, kind, *default) in enumerate(old):
        if name not in now:
            return False
        place, new_kind, new_default = now.pop(name)
        moved = place != i and "POSITIONAL" in kind
        if moved or new_kind != kind or default not in ([], new_default):
            return False
    return all(default or kind.startswith("VAR_") for _, kind, default in now.values())


def holds(aspect, old, new):
    if aspect == "arguments":
        return accepts_every_call(old, new)
    if aspect in ("bases", "choices"):
        return set(old) <= set(new)
    return new <= old if aspect == "required" else new == old


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_interface_is_kept(release):
    released = json.loads(Path(__file__).with_name(f"{release}.json").read_text(encoding="utf-8"))
    today = surface()
    assert [name for name in released if name not in today] == []
    changed = [
        f"{name}: {aspect} was {old}, and is {today[name].get(aspect)}"
        for name, aspects in released.items()
        for aspect, old in aspects.items()
        if aspect not in today[name] or not holds(aspect, old, today[name][aspect])
    ]
    assert changed == []
    demanded = [name for name in today.keys() - released.keys() if today[name].get("required")]
    assert [name for name in demanded if f"{name.rsplit(' ', 1)[0]} --format" in released] == []


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, new=0, c=2: 0, True),
        (lambda a=0, b=1, *, c=2, **more: 0, True),
        (lambda a, b=1, *, c=2, new: 0, False),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_compatible_changes_pass(later, compatible):
    earlier = arguments(lambda a, b=1, *, c=2: 0)
    assert accepts_every_call(earlier, arguments(later)) == compatible
