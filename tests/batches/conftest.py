import pytest

from mse.batches import runner, tasks
from mse.batches.identity import digest
from mse.simulation import references
from tests.batches.studies import write_study

_REFERENCE_POINTS = {}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "pêche d'été [2]"


@pytest.fixture
def study(folder):
    return write_study(folder)


@pytest.fixture
def out(folder):
    return folder / "résultats ici"


@pytest.fixture(autouse=True)
def each_model_has_its_reference_points_computed_once(monkeypatch):
    """They would be most of these tests' time."""
    compute = references.reference_points

    def remembered(prepared):
        key = digest(prepared.entry.model, prepared.entry.data, prepared.seed, prepared.years)
        if key not in _REFERENCE_POINTS:
            _REFERENCE_POINTS[key] = compute(prepared)
        return _REFERENCE_POINTS[key]

    monkeypatch.setattr(references, "reference_points", remembered)


@pytest.fixture
def computed(monkeypatch):
    """Each (model, procedure, replicate) that this process simulates. The procedure of a model's own arrays is ""."""
    seen, call = [], tasks.Block.__call__

    def watched(block):
        seen.extend((block.prepared.entry.cell.name, job.name, k) for job in block.jobs for k in block.replicates)
        return call(block)

    monkeypatch.setattr(tasks.Block, "__call__", watched)
    return seen


@pytest.fixture
def no_work(monkeypatch):
    """The run must be refused before it fits or simulates anything."""
    monkeypatch.setattr(runner, "prepare_models", lambda *arguments: pytest.fail("the run began"))
