from ecgtm.model.clauses import Clause, Condition, Pool
from ecgtm.model.toy import Toy
from ecgtm.trainer.settings import RecipeTable


class Settings(RecipeTable, frozen=True, kw_only=True):
    lowest: int


def train(model, settings, seed, workspace):
    clause = Clause(conditions=(Condition(0, settings.lowest, 127),), weights=(1,))
    return Toy(pool=Pool(bias=(0,), clauses=(clause,)))
