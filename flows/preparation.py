"""Make a store ready for a run, or say why it cannot be. Neither Prefect nor Dask is imported."""

import json
import shutil
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from mellinflow.amplitudes.qcd_model import builtin_text, qcd_model
from mellinflow.config.settings import FREE, Settings, validated
from mellinflow.diagrams.qgraf import find_qgraf
from mellinflow.errors import InputError
from mellinflow.form import run_form
from mellinflow.store.audit import audit
from mellinflow.store.journal import read_journal
from mellinflow.store.nodes import checksum
from mellinflow.store.store import Manifest, Store
from mellinflow.text import read_text


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def model_text(settings: Settings) -> str:
    """The model's text, once it has been found fit for use."""
    text = read_text(settings.model, limit=2**20) if settings.model else builtin_text()
    qcd_model(text or " ", settings.model or "qcd.model")
    return text


def check_programs(settings: Settings) -> None:
    """Fail before any work if FORM, or the QGRAF that is asked for, cannot be run."""
    run_form(".end")
    if settings.generator == "qgraf":
        find_qgraf(settings.qgraf)


def _lasting(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in sorted(settings.items()) if key not in FREE}


def _identity(settings: Settings, model: str) -> str:
    parsed = qcd_model(model)
    fields = [(p.particle, p.antiparticle, p.external, p.notadpole) for p in parsed.propagators]
    essence = _lasting(settings.model_dump()), fields, [v.fields for v in parsed.vertices]
    return checksum(json.dumps(essence).encode())


def stored_settings(store: Store, changes: Mapping[str, Any] | None = None) -> Settings:
    return validated({**store.manifest.settings, **(changes or {})})


def manifest_for(store: Store, settings: Settings, model: str) -> Manifest:
    """The manifest that the store has once it runs with these settings. Nothing is written."""
    store.files.check()
    if next(store.files.paths(), None) is None:
        return Manifest(_identity(settings, model), now(), settings.model_dump(), model)
    old, before = store.manifest, stored_settings(store)
    if _identity(before, old.model) != _identity(settings, model):
        had, wanted = _lasting(before.model_dump()), _lasting(settings.model_dump())
        changed = [f"{k} = {had[k]}, not {wanted[k]}" for k in had if had[k] != wanted[k]]
        raise InputError(
            f"{store.url} belongs to another run, with {'; '.join(changed) or 'another model'}. "
            "Choose a new --store"
        )
    return Manifest(old.identity, old.created, settings.model_dump(), old.model)


def is_finished(store: Store, manifest: Manifest) -> bool:
    """Whether the store already holds, intact, all that this manifest asks for."""
    if next(store.files.paths(), None) is None or store.manifest != manifest:
        return False
    journal = read_journal(store)
    return journal.complete and not audit(store, journal).problems


def resumed(store: Store, changes: Mapping[str, Any]) -> tuple[Settings, str]:
    """The settings and the model with which a store goes on, on any machine.

    Both generators give the same graphs, so the built-in one stands in for a missing QGRAF.
    """
    settings = stored_settings(store, changes)
    if "generator" not in changes and not shutil.which(settings.qgraf):
        settings = stored_settings(store, {**changes, "generator": "form"})
    return settings, model_text(settings) if "model" in changes else store.manifest.model
