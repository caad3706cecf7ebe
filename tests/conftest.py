import json
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from stochdem.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def run(capsys):
    """Run a command in this process; give its status, its output, and that output's JSON."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=_refuse) if "--json" in arguments and out else None
        return SimpleNamespace(status=stopped.value.code, out=out, err=err, data=data)

    return command


@pytest.fixture
def file(tmp_path):
    """Write a file, and give its path."""

    def write(content, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
