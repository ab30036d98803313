"""Takes anyone's pickled tmu regressor or classifier to C, without importing tmu."""

from ecgtm.codegen.foreign.library import export_tmu
from ecgtm.codegen.foreign.reader import is_tmu_pickle
from ecgtm.codegen.foreign.reduction import Reduction, Report

__all__ = ["Reduction", "Report", "export_tmu", "is_tmu_pickle"]
