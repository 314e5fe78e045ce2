"""What `--backend` names: a backend, or a TOML profile with a backend and its options."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from qpebble.errors import InputError, unknown_name
from qpebble.text import quoted, read_toml

VERSION = 1
SIMULATED = ("auto", "aer", "exact")
_FORMS = (*SIMULATED, "fake:NAME", "ibm", "ibm:NAME", "PROFILE.toml")


@dataclass(frozen=True)
class Profile:
    """A backend's name, and the options that a profile gives it."""

    backend: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_device(self) -> bool:
        return self.backend.partition(":")[0] in ("ibm", "fake")

    def allow(self, keys: Iterable[str]) -> None:
        """Refuse an option that this backend does not have, so that no misspelling is ignored."""
        allowed = ["version", "backend", *keys]
        for key in self.options:
            if key not in allowed:
                raise unknown_name(f"key for backend {self.backend} in the profile:", key, allowed)


def resolve_profile(spec: str | os.PathLike[str]) -> Profile:
    if isinstance(spec, str) and (named := _named(spec)):
        return named
    if not (os.fspath(spec).lower().endswith(".toml") or os.path.isfile(spec)):
        raise unknown_name("backend", os.fspath(spec), _FORMS)
    options, file = read_toml(spec, what="profile"), quoted(os.fspath(spec))
    if (version := str(options.pop("version", VERSION))) != str(VERSION):
        raise InputError(
            f"profile {file} has version {quoted(version)}, and this qpebble reads version"
            f" {VERSION}. Upgrade qpebble, or correct the line."
        )
    if "backend" not in options:
        raise InputError(f'profile {file} names no backend. Add a line such as backend = "aer".')
    name = str(options.pop("backend"))
    if not (named := _named(name)):
        raise unknown_name(f"backend in profile {file}:", name, _FORMS[:-1])
    return Profile(named.backend, options)


def _named(name: str) -> Profile | None:
    profile = Profile(re.sub(r"^(fake|ibm)_(?=[a-z0-9]+$)", r"\1:", name.strip().lower()))
    return profile if profile.backend in SIMULATED or profile.is_device else None
