from tests.batches.conftest import each_model_has_its_reference_points_computed_once  # noqa: F401
