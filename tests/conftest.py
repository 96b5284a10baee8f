import json
import os
import zlib

import pytest
from click.testing import CliRunner
from hypothesis import settings

from kofn_pipeline.cli import kofn as command_line
from tests.cases import Case

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("KOFN_STORE", raising=False)
    monkeypatch.delenv("KOFN_DISABLE_PLUGINS", raising=False)


@pytest.fixture
def case(request):
    return Case([request.param, zlib.crc32(request.node.originalname.encode())])


class Kofn:
    """The command line, in this process. A traceback or an unexpected exit code fails the test."""

    def __call__(self, *arguments, code=0):
        result = CliRunner().invoke(command_line, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    def rows(self, *arguments, code=0):
        return json.loads(self(*arguments, "--format", "json", code=code).stdout)

    def run(self, *arguments, code=0):
        """The summary of the first study."""
        return json.loads(self("run", *arguments, "--json", code=code).stdout)["studies"][0]

    def error(self, *arguments, code=2):
        return self(*arguments, code=code).stderr


@pytest.fixture
def kofn():
    return Kofn()
