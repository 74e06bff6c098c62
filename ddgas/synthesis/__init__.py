"""From sets of plants to controllers and a proposed proof. Nothing here is trusted."""
