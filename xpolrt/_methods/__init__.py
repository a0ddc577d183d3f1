"""The questions that users put to the solver, one public function each, with their options."""
