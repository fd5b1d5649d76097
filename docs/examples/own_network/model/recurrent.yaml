_target_: recurrent.Recurrent
hidden: 32
