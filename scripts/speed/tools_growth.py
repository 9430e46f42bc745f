"""How the cost grows with the number of tools: python scripts/speed/tools_growth.py

Rollers press on a strip, first on one of a set length, and then on one that grows with them. Ten times the
tools should cost at most twelve times as much.
"""

from time import process_time

from pdmpi.core.environment import limit_threads

limit_threads()

import pdmpi  # noqa: E402

PITCH, DEPTH, STEPS = 8, 16, 20


def cost(tools: int, length: int) -> tuple[float, float]:
    """Seconds of processor time to read and set up the case, and for a step."""
    roller = {"shape": "cylinder", "radius": 3, "displacement": [0, "-1e-3 * t"], "friction": 0.2}
    start = process_time()
    case = pdmpi.Case(
        domain={"lower": [0, 0], "upper": [length, DEPTH], "spacing": 1, "horizon": 3},
        material={"density": 1, "youngs_modulus": 1, "fracture_energy": 1, "plane": "stress"},
        tool=[roller | {"centre": [(n + 0.5) * length / tools, DEPTH + 3]} for n in range(tools)],
        time={"end": 100},
    )
    simulation = pdmpi.Simulation(case)
    ready = process_time()
    for _ in range(STEPS):
        simulation.step()
    simulation.measure()
    return ready - start, (process_time() - ready) / STEPS


if __name__ == "__main__":
    print("| strip | tools | set-up, s | step, ms | growth of each |\n|---|---|---|---|---|")
    for strip in ("fixed", "growing"):
        last = None
        for tools in (10, 100, 1000):
            length = PITCH * (1000 if strip == "fixed" else tools)
            cost(1, length)  # compiles
            now = cost(tools, length)
            growth = f"{now[0] / last[0]:.1f}, {now[1] / last[1]:.1f}" if last else ""
            print(f"| {strip} | {tools} | {now[0]:.2f} | {1e3 * now[1]:.1f} | {growth} |", flush=True)
            last = now
