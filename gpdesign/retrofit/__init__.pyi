from .operation.configurations import list_configurations as list_configurations
from .problem import Product as Product
from .problem import RetrofitPlant as RetrofitPlant
from .problem import Stage as Stage
from .problem import Storage as Storage
from .problem import Vessel as Vessel
from .result import RetrofitPlan as RetrofitPlan
