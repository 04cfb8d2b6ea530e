"""A design beside the one that a folder holds."""

from contextlib import suppress
from dataclasses import replace

from jaxest.common import InputError
from jaxest.curves import CURVE_METHODS
from jaxest.populations import Setting
from jaxest.simulate._design import FIRST_ON_DEVICE, Design
from jaxest.simulate._estimators import Estimator, estimator
from jaxest.simulate._parts import AXES, Record
from jaxest.simulate._toml import setting_of


def first_on_device(stored: Record) -> int:
    """A sweep goes on drawing its data sets where it began to."""
    usual = max(FIRST_ON_DEVICE, stored["datasets"])
    return int({"first_on_device": usual, **stored}["first_on_device"])


def grown(asked: Design, stored: Record) -> Design:
    """The stored design, with all that is new in the one `asked` for after it."""
    settings = {setting.name: setting for setting in asked.settings}
    methods = {str(method): method for method in asked.methods}
    names = [each["name"] for each in stored["settings"]]
    old_settings = [
        settings.pop(name) if name in settings else stored_setting(stored, name) for name in names
    ]
    old_methods = [
        methods.pop(name) if name in methods else _method(stored, name)
        for name in stored["methods"]
    ]
    # Those of chao include those of sichel, and so keep the order of both.
    targets = [
        each for name in sorted(CURVE_METHODS) for each in stored.get("targets", {}).get(name, ())
    ]
    return replace(
        asked,
        settings=(*old_settings, *settings.values()),
        sizes=tuple(dict.fromkeys([*stored["sizes"], *asked.sizes])),
        methods=(*old_methods, *methods.values()),
        targets=tuple(dict.fromkeys([*targets, *asked.targets])),
        datasets=max(asked.datasets, stored["datasets"]),
    )


def stored_setting(stored: Record, name: str) -> Setting:
    (table,) = (each for each in stored["settings"] if each["name"] == name)
    with suppress(InputError):
        if name not in stored.get("draws", {}):
            return setting_of(table)
    raise InputError(f"The sweep cannot keep the code of your setting {name}. Give it again.")


def _method(stored: Record, name: str) -> Estimator:
    with suppress(InputError):
        if name not in stored.get("definitions", {}):
            return estimator(name)
    raise InputError(
        f"The sweep cannot keep the code of your method {name}. Give it again. If an "
        "unfinished extension added it, --undo (simulate.undo) gives that up."
    )


def differences(stored: Record, ours: Record, may_add: bool) -> list[str]:
    """The keys in which the two differ; if it `may_add`, beyond what `ours` adds."""
    ours = dict(ours)
    if may_add:
        ours |= {axis: ours[axis][: len(stored[axis])] for axis in AXES}
        ours["datasets"] = stored["datasets"]
        for key in ("definitions", "targets"):
            ours[key] = {k: v for k, v in ours.get(key, {}).items() if k in stored["methods"]}
        ours["targets"] |= {
            k: v for k, v in stored.get("targets", {}).items() if k in CURVE_METHODS
        }
    found = [
        key
        for key in {**stored, **ours}
        if key not in ("first_on_device", "draws") and _value(stored, key) != _value(ours, key)
    ]
    drawn = ours.get("draws", {})
    is_redrawn = any(drawn.get(k, [])[: len(v)] != v for k, v in stored.get("draws", {}).items())
    return found + ["settings"] * (is_redrawn and not {"settings", "sizes"} & set(found))


def _value(record: Record, key: str) -> object:
    return None if record.get(key) == {} else record.get(key)
