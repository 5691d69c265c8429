"""What drives the cost of a plant, how far the elasticities carry, and where the limits are."""

from pathlib import Path

import gpdesign

plant = gpdesign.load(Path(__file__).with_name("multipurpose.toml"))
design = gpdesign.solve(plant)
study = gpdesign.sensitivity(plant, design)
print(study)

# An elasticity is a slope with unit counts held. Solving again shows where it stops being a guide.
print("\nMore demand for A")
elasticity = study.elasticities["products.A.demand"]
for factor in (1.01, 1.1, 1.5):
    solved = gpdesign.solve(
        plant.replace({"products.A.demand": factor * plant.products["A"].demand})
    )
    predicted = design.objective * factor**elasticity
    print(f"  x{factor:<4}  predicted {predicted:,.0f}  solved {solved.objective:,.0f}")

print(f"\n{gpdesign.capacity(plant, design)}")

# Far more demand fits no plant within the limits. The result says what would mend that.
busy = plant.replace({"products.A.demand": 1_200_000})
result = gpdesign.solve(busy)
print(f"\n{result}")
for fix in result.diagnosis.fixes:
    print(f"  With {fix.description}: {gpdesign.solve(busy.replace(fix.changes)).objective:,.0f}")
