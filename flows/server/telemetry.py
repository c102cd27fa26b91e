"""What must be settled before Prefect is imported. Importing this module turns its telemetry off."""

import os

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def turn_telemetry_off() -> None:
    """Whoever has set one of these variables has chosen, and is not overruled."""
    os.environ.update({name: value for name, value in NO_TELEMETRY.items() if not os.environ.get(name)})


turn_telemetry_off()
