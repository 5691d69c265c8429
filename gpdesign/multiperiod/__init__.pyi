from .comparison import period_by_period_plan as period_by_period_plan
from .comparison import worst_case_design as worst_case_design
from .problem import Expansion as Expansion
from .problem import MultiperiodPlant as MultiperiodPlant
from .problem import Period as Period
from .problem import Product as Product
from .problem import Stage as Stage
from .result import MultiperiodDesign as MultiperiodDesign
