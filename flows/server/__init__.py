"""Starting and reaching Prefect."""
