"""Where Prefect's server is, and what a workspace is called on it."""

import hashlib
import os
import re
from pathlib import Path

from taryfa.flows.server.embedded import prefect_home
from taryfa.tariff_tables.faults import TaryfaError


def deployment_name(workspace: Path) -> str:
    """Two workspaces on one server must not share a deployment."""
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '-', workspace.name)}-{hashlib.sha256(bytes(workspace)).hexdigest()[:6]}"


def without_passwords(text: str) -> str:
    """An address may hold a login, before its host or after a question mark. Errors repeat the address."""
    return re.sub(r"(://[^\s?]*)\?[^\s']*", r"\1", re.sub(r"://\S*@", "://", text))


def configured_url() -> str | None:
    """The address in PREFECT_API_URL, in the active profile, or wherever else Prefect looks for its settings."""
    if (url := os.environ.get("PREFECT_API_URL")) or not _may_be_configured():
        return url or None
    from prefect.settings import Settings

    try:
        return Settings().api.url
    except ValueError as error:
        cause = re.sub(r"\[type=.*", "", str(error))  # the rest repeats the value, which may be a secret
        raise TaryfaError(f"Prefect's settings cannot be read: {cause}. --direct runs without them.") from None


def _may_be_configured() -> bool:
    """Importing Prefect takes seconds, which is spared where none of its files speaks of an API."""
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or prefect_home() / "profiles.toml").expanduser()
    words = {
        profiles: b"api",
        Path("prefect.toml"): b"api",
        Path(".env"): b"prefect_api",
        Path("pyproject.toml"): b"tool.prefect",
    }
    return any(
        path.is_file() and os.access(path, os.R_OK) and word in path.read_bytes().lower()
        for path, word in words.items()
    )
