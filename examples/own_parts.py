"""An optimizer and a failure model of your own, beside the built-in ones."""

import sensorproof as sp


class Greedy(sp.Method):
    """Adds whichever sensor helps most, until none helps. It works for any kind that minimises."""

    def solve(self, scenario, search):
        best = ()
        while not search.expired:
            larger = [tuple(sorted({*best, int(candidate)})) for candidate in scenario.allowed]
            allowed = [placement for placement in larger if not scenario.violations(placement)]
            step = min(allowed, key=scenario.objective)
            if scenario.objective(step) >= scenario.objective(best):
                break
            best = step
            search.record(scenario.objective(best))
        return sp.Solution(best)  # with no bound, it is never called optimal


class Roadworks(sp.FailureModel):
    """A crew works its way along the sensors, and unplugs each for a while. Fields are its keys."""

    hours_each: float = 2.0

    def prepare(self, scenario, notes):
        return Crew(3600 * self.hours_each)


class Crew(sp.Failures):
    def __init__(self, seconds_each):
        self.seconds_each = seconds_each

    def start(self, network, streams):
        network.env.process(self.work(network, streams.generator("roadworks")))

    def work(self, network, random):
        yield network.env.timeout(random.uniform(0, self.seconds_each))
        for sensor in range(len(network.sensors)):
            outage = network.take_down([sensor])
            yield network.env.timeout(self.seconds_each)
            outage.end()


sp.register_method("greedy", Greedy)
sp.register_failure_model("roadworks", Roadworks)

corridor = sp.build_scenario(
    "corridor", traffic={"days": 1}, site_count=20, max_sensors=6, p_fail=0.1
)
designs = [{"name": "exact"}, {"name": "mine", "method": "greedy"}]
works = {
    "name": "roadworks",
    "failures": ["independent", {"model": "roadworks", "hours_each": 0.5}],
}
results = sp.simulate(corridor, designs, [works], replications=100)
print(results.to_frame().query("metric == 'link_error'").to_string(index=False))
