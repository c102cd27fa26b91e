import httpx
import pytest

from tests.flows.servers import free_port, running, wait_for


class Server:
    def __init__(self, port, home):
        self.url = f"http://127.0.0.1:{port}/api"
        self.environment = {"PREFECT_API_URL": self.url, "PREFECT_HOME": home}

    def answers(self):
        try:
            return httpx.get(f"{self.url}/health", trust_env=False).is_success
        except httpx.TransportError:
            return False

    def create(self, what, content):
        return httpx.post(f"{self.url}/{what}/", json=content, trust_env=False).raise_for_status().json()

    def find(self, what, **filters):
        return httpx.post(f"{self.url}/{what}/filter", json=filters, trust_env=False).raise_for_status().json()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real `prefect server`."""
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    options = ("--host", "127.0.0.1", "--port", port, "--no-ui", "--analytics-off")
    with running("prefect", "server", "start", *options, log=home / "server.log", PREFECT_HOME=home):
        server = Server(port, home)
        wait_for(server.answers)
        yield server
