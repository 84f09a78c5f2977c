"""The store once more, as SimPy processes. It shares only the draws with the compiled engine."""

from collections import deque

import simpy

from lotsizing.simulation.store.draws import SPECKS, TICKS

EXPIRY, DELIVERY, DEMAND = range(3)


class Wait(simpy.Event):
    """A timeout with a priority of its own, which settles what comes first at the same instant."""

    def __init__(self, env, delay, priority):
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, delay)


class Shop:
    """After `run`, `events` holds (time, event, product, amount, lost or sent back, stock) and `profit` the result."""

    def __init__(self, store, rules, draws):
        self.env, self.store, self.events, self.profit = simpy.Environment(), store, [], 0.0
        self.room = store.capacity * SPECKS
        self.shelves = [Shelf(self, index, *rules[each.name], draws) for index, each in enumerate(store.products)]

    def run(self):
        self.env.run(until=Wait(self.env, round(self.store.days * TICKS), priority=10**9))
        for shelf in self.shelves:
            shelf.change_stock(0)
        return self


class Shelf:
    def __init__(self, shop, index, quantity, reorder_point, draws):
        self.shop, self.env, self.index, self.product = shop, shop.env, index, shop.store.products[index]
        self.quantity, self.reorder_point = quantity, reorder_point
        self.lots, self.stock, self.changed_at = deque(), 0, 0
        self.lead_times = iter(draws.lead_times[draws.first_order[index] + 1 : draws.first_order[index + 1]])
        own = draws.products == index
        self.env.process(self.customers(draws.times[own].tolist(), draws.sizes[own].tolist()))
        self.order(lead_time=0)

    def wait(self, delay, kind):
        return Wait(self.env, delay, 10 + kind * len(self.shop.store.products) + self.index)

    def note(self, event, amount, rest=0):
        self.shop.events.append((self.env.now, event, self.index, amount, rest, self.stock))

    def change_stock(self, change):
        self.shop.profit -= self.product.holding_cost * self.stock / SPECKS * (self.env.now - self.changed_at) / TICKS
        self.stock, self.changed_at = self.stock + change, self.env.now
        self.shop.room -= change

    def review(self):
        if not self.waiting and self.stock <= self.reorder_point * SPECKS:
            self.order(int(next(self.lead_times)))

    def order(self, lead_time):
        factor = 1.0
        for discount in self.product.discounts:
            if self.quantity >= discount.min_quantity:
                factor = discount.factor
        self.shop.profit -= self.product.fixed_cost + factor * self.product.unit_cost * self.quantity
        self.waiting = True
        self.note("order", self.quantity * SPECKS)
        self.env.process(self.delivery(lead_time))

    def delivery(self, lead_time):
        yield self.wait(lead_time, DELIVERY)
        lot = [min(self.quantity * SPECKS, self.shop.room)]
        sent_back = self.quantity * SPECKS - lot[0]
        self.lots.append(lot)
        self.change_stock(lot[0])
        self.waiting = False
        self.shop.profit -= self.product.overflow_cost * sent_back / SPECKS
        self.note("delivery", lot[0], sent_back)
        if self.product.shelf_life is None:
            return
        yield self.wait(round(self.product.shelf_life * TICKS), EXPIRY)
        expired, lot[0] = lot[0], 0
        if expired:
            self.change_stock(-expired)
            self.shop.profit -= self.product.waste_cost * expired / SPECKS
            self.note("expiry", expired)
            self.review()

    def customers(self, times, sizes):
        for time, size in zip(times, sizes, strict=True):
            yield self.wait(time - self.env.now, DEMAND)
            lost = size
            while lost and self.lots:
                taken = min(lost, self.lots[0][0])
                self.lots[0][0] -= taken
                lost -= taken
                if not self.lots[0][0]:
                    self.lots.popleft()
            self.change_stock(lost - size)
            self.shop.profit += (self.product.price * (size - lost) - self.product.shortage_cost * lost) / SPECKS
            self.note("demand", size - lost, lost)
            self.review()
