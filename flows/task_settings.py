"""Prefect's settings travel with every task, and take a fifth of a second to pack and unpack."""

from typing import Any

from prefect.context import SettingsContext, get_settings_context


class PackedSettings(SettingsContext):
    """Within this context, tasks carry `packed` as their settings."""

    packed: dict[str, Any]

    def serialize(self, include_secrets: bool = True) -> dict[str, Any]:
        return self.packed


def packed_settings(*, inherited: bool) -> PackedSettings:
    """The current settings, packed once, or not at all for workers that have inherited them."""
    current = get_settings_context()
    packed = {} if inherited else current.serialize()
    return PackedSettings(profile=current.profile, settings=current.settings, packed=packed)
