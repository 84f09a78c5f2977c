"""The speed of the store against SimPy and of the chain against stockpyl, and the time of a paper-size search."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from importlib.util import find_spec
from typing import Any

import numpy as np

from lotsizing.files.simulations import load_chain, load_store
from lotsizing.simulation import chain as chains
from lotsizing.simulation import store as stores
from lotsizing.simulation.chain import engine as chain_engine
from lotsizing.simulation.chain.description import checked_levels, column
from lotsizing.simulation.sampling import Stream
from lotsizing.simulation.store import engine as store_engine
from lotsizing.simulation.store.description import checked_rules
from lotsizing.simulation.store.draws import draw_run
from validation.harness import DOCS, Study, machine, study_parser
from validation.instances import PAPERS
from validation.tables import markdown


def main(arguments: list[str]) -> None:
    with Study("simulation_speed", study_parser("simulation_speed", __doc__).parse_args(arguments)) as study:
        study.text("store-speed", _store_speed(study), DOCS / "store.md")
        study.text("chain-speed", _chain_speed(study), DOCS / "chain.md")


def _timed(work: Callable[[], Any], repeats: int, clock: Callable[[], float] = time.process_time) -> tuple[Any, float]:
    """The answer, and the least time of `repeats` tries, which leaves out compiling."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        answer = work()
        seconds.append(clock() - start)
    return answer, max(min(seconds), 1e-9)


def _report(study: Study, unit: str, rates: dict[str, float], peer: str, peer_rate: float | None, search: str) -> str:
    rows = [{"simulator": name, unit: rate} for name, rate in rates.items()]
    if peer_rate is not None:
        rows = [{"simulator": f"{peer} {metadata.version(peer)}", unit: peer_rate}, *rows]
        rows = [row | {"times as fast": row[unit] / peer_rate} for row in rows]
    study.records(f"against-{peer.lower()}", rows)
    skipped = f"{peer} is not installed, so it was skipped. " if peer_rate is None else ""
    return f"{markdown(rows, dict.fromkeys(rows[0], ',.0f'))}\n{skipped}{search} ({machine()})."


def _store_speed(study: Study) -> str:
    store, runs = load_store(PAPERS / "jackson2019" / "store.toml"), 2 if study.quick else 50
    if study.quick:
        store = replace(store, days=5, products=store.products[:2], search=store.search.changed(generations=2))
    genes, rules = checked_rules(store, None)[None, :], stores.simulate(store, runs=2).rules
    draws, drawing = _timed(lambda: [draw_run(store, study.seed, Stream.REPORT, run) for run in range(runs)], 5)
    events, playing = _timed(lambda: sum(store_engine.tallies(store, genes, run)[1] for run in draws), 5)
    peer_rate = None
    if find_spec("simpy"):
        from tests.simpy_store import Shop

        peer_events, seconds = _timed(lambda: sum(len(Shop(store, rules, run).run().events) for run in draws), 3)
        if peer_events != events:
            raise AssertionError(f"SimPy played {peer_events} events, and the engine {events}")
        peer_rate = events / seconds
    _, seconds = _timed(lambda: stores.tune(store, runs=36, seed=study.seed), 1, time.perf_counter)
    rates = {
        "lotsizing, on the same draws": events / playing,
        "lotsizing, drawing them too": events / (playing + drawing),
    }
    search = f"A search of {store.search.generations} generations of 100 candidates on 36 runs takes {seconds:.1f} s"
    return _report(study, "events a second", rates, "SimPy", peer_rate, search)


def _chain_speed(study: Study) -> str:
    chain = load_chain(PAPERS / "kabadayi_keskinturk" / "chain.toml")
    if study.quick:
        chain = replace(chain, days=50, search=chain.search.changed(generations=20))
    levels, days = checked_levels(chain, None), chain.days * chain.runs
    _, simulating = _timed(lambda: chains.simulate(chain, seed=study.seed), 5)
    demand = chain_engine.draw_block(chain, chain.runs, study.seed, Stream.REPORT, 0)
    _, playing = _timed(lambda: [chain_engine.tallies(chain, levels, demand) for _ in range(20)], 5)
    peer_rate = _stockpyl_rate(chain, study.seed) if find_spec("stockpyl") else None
    _, seconds = _timed(lambda: chains.tune(chain, seed=study.seed), 1, time.perf_counter)
    rates = {"lotsizing, the whole of `simulate`": days / simulating, "lotsizing, within a search": 20 * days / playing}
    search = (
        f"A search of {chain.search.generations} generations of 100 candidates on 100 runs of {chain.days:,} days "
        f"takes {seconds:.1f} s"
    )
    return _report(study, "days a second", rates, "stockpyl", peer_rate, search)


def _stockpyl_rate(chain: chains.Chain, seed: int) -> float:
    """Days a second of one run, whose cost must be ours on the same demand."""
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import serial_system

    numbers, possible = list(range(1, len(chain.stages) + 1)), np.flatnonzero(chain.demand).tolist()
    network = serial_system(
        num_nodes=len(numbers),
        node_order_in_system=numbers[::-1],
        node_order_in_lists=numbers,
        local_holding_cost=column(chain, "holding_cost").tolist(),
        in_transit_holding_cost=0,
        shipment_lead_time=column(chain, "lead_time").tolist(),
        demand_type="UD",
        lo=possible[0],
        hi=possible[-1],
        policy_type="BS",
        base_stock_level=column(chain, "level").tolist(),
    )
    for number, stage in zip(numbers, chain.stages, strict=True):  # serial_system would charge the retailer alone
        network.nodes_by_index[number].stockout_cost = stage.backlog_cost
    options = {"rand_seed": seed % 2**32, "progress_bar": False, "consistency_checks": "N"}
    cost, seconds = _timed(lambda: simulation(network, chain.days, **options), 1)
    demand = [[float(day.get_inbound_order())] for day in network.nodes_by_index[1].state_vars[: chain.days]]
    ours = chain_engine.run_costs(chain, chain_engine.tallies(chain, column(chain, "level"), np.array(demand)))[0]
    if not np.isclose(ours, cost, rtol=1e-12):
        raise AssertionError(f"on the same demand stockpyl's run costs {cost}, and ours {ours}")
    return chain.days / seconds
