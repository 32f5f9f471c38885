"""Draw docs/pump.png, a chart of `oracle-model simulate --report`."""

from pathlib import Path

from oracle_model.report.charts import WIDE, save
from oracle_model.report.simulation_charts import readings_chart
from oracle_model.simulate.run import simulate
from oracle_model.simulate.scenarios import loader

if __name__ == "__main__":
    scenario = loader.parse_scenario("pump", *loader.read_tables("pump"), None)
    save(
        readings_chart(simulate(scenario, search=False), WIDE),
        Path(__file__).parents[1] / "docs/pump.png",
    )
