"""One order for all the items of a supplier at a location, who charges for each delivery.

Given the days of later deliveries, the items are independent. So `schedule` chooses those days by simulation,
each item is then solved on them, and `basket` fits today's orders to the supplier's terms. A few slow items are
solved together by `recursion` instead.
"""
