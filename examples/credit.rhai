// Who may pay by invoice. Unlike credit.json, it leaves out an order of exactly 500.
customer.age >= 18 && customer.country in ["DE", "FR", "NL"] && price * quantity < 500
