"""The methods. Each turns a Problem into a Policy; `registry` lists them."""
