"""Lost sales with any lead time and review period.

Read `model.py` first: it has the public class, the step of one period, and the choice among the fast paths. They
all stand on `parameters.py` and on `review_cycle.py`, which tabulates what happens between two reviews. Each folder
answers one question:

- `base_stock/`: what does a base-stock level cost?
- `optimum/`: what is the optimal policy?
- `menus/`: what is the best policy that places only a few sizes of order?
- `policy_evaluation/`: what does any other given policy cost?
- `rolling_horizon/`: what should be ordered today, given a forecast?

Symbols follow Xu, Kim, Bisi, Dada and Chand (2018). T is the review period, L the lead time and R the base-stock
level. With L = (m - 1)T + n and 0 < n <= T, there are m *outstanding* orders just after ordering, and the oldest
arrives n periods later. The m - 1 orders that are on their way just before ordering are the *pending* orders, or the
*pipeline*. The *position* is the inventory position: the stock on hand plus the pipeline.
"""
