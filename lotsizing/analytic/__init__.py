"""Expected stock by age, shortage and waste, after Alcoba, Rossi, Martin-Barragan and Hendrix (2016).

Stock is issued oldest first, and unmet demand is owed. `stock` lists the units by age, freshest first, with this
period's delivery as its first entry, so that its length is the shelf life. A demand is a frozen `scipy.stats`
distribution with a finite variance, such as ``poisson(50)``.
"""

from lotsizing.analytic.ageing import PeriodMoments, exact_convolution, indefinite_ageing, wastage_induction
from lotsizing.analytic.lemmas import (
    expected_net_stock,
    expected_shortage,
    expected_stock,
    expected_waste,
    shortage_variance,
    stock_variance,
    waste_variance,
)
from lotsizing.analytic.symbolic import formula, formula_latex

__all__ = [
    "PeriodMoments",
    "exact_convolution",
    "expected_net_stock",
    "expected_shortage",
    "expected_stock",
    "expected_waste",
    "formula",
    "formula_latex",
    "indefinite_ageing",
    "shortage_variance",
    "stock_variance",
    "wastage_induction",
    "waste_variance",
]
