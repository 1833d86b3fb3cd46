"""The keys of an operating model that starts from an accepted assessment."""

from typing import Annotated, ClassVar

from pydantic import Field, PlainValidator

from herring_common.values import default
from mse.conditioning.fitted_keys import read_source
from mse.inputs.reading import Reading
from operating_models.model import OperatingModel
from operating_models.mortality import Mortality
from operating_models.recruitment import Recruitment

Source = Annotated[str | dict[str, str], PlainValidator(read_source)]


class ImportedModel(OperatingModel):
    """A model whose history is an accepted assessment's, taken as given. What that lacks is estimated from each
    draw's own history, and a key that is given replaces it. `mortality.rate` is the M of the oldest age."""

    imports_history: ClassVar[bool] = True

    from_assessment: Source
    """An iSCAM output folder, a folder or workbook of tables of estimates, or a table of them by stock."""
    data: Source | None = None
    """The data that the assessment was fitted to. An iSCAM folder names its own."""
    reading: Reading = default({})
    burn_in: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of the draws to drop from the start."""
    mortality: Mortality = default({"kind": "constant"})
    """Left out: "constant", so that M stays at each draw's last."""
    recruitment: Recruitment = default({"kind": "beverton-holt"})
    """Left out: "beverton-holt"."""
