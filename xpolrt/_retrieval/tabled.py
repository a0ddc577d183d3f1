from xpolrt._retrieval.forward import Evaluation
def evaluation(forward, readings, given, count):
    return Evaluation(forward, readings, given)
def with_tables_if_any(problem, setup, batch, progress):
    return problem
