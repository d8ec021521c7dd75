"""One task: trains an MLP on the stored arrays, and saves it with its scores."""

import torch
from runyard import TensorHub
from torch import nn

# A task's hyper_parameters replace these.
n_units1 = 800
n_units2 = 800
epochs = 10

db = TensorHub()
torch.manual_seed(0)
device = "cuda" if torch.cuda.is_available() else "cpu"

arrays = db.find_top_dataset("mnist-arrays")
assert isinstance(arrays, tuple), "dispatch.py stores these arrays"
x_train, y_train, x_val, y_val, x_test, y_test = (torch.from_numpy(array).to(device) for array in arrays)

network = nn.Sequential(
    nn.Dropout(0.2),
    nn.Linear(784, n_units1),
    nn.ReLU(),
    nn.Dropout(0.5),
    nn.Linear(n_units1, n_units2),
    nn.ReLU(),
    nn.Dropout(0.5),
    nn.Linear(n_units2, 10),
).to(device)
optimizer = torch.optim.Adam(network.parameters(), lr=1e-3)


def accuracy(pixels: torch.Tensor, labels: torch.Tensor) -> float:
    network.eval()
    with torch.no_grad():
        return int((network(pixels / 255).argmax(1) == labels).sum()) / len(labels)


for epoch in range(1, epochs + 1):
    network.train()
    losses = []
    for batch in torch.randperm(len(x_train)).split(128):
        loss = nn.functional.cross_entropy(network(x_train[batch] / 255), y_train[batch])
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        losses.append(loss.detach())
    val_accuracy = accuracy(x_val, y_val)
    db.save_training_log(epoch=epoch, loss=torch.stack(losses).mean())
    db.save_validation_log(epoch=epoch, accuracy=val_accuracy)
    print(f"epoch {epoch}: validation accuracy {val_accuracy:.4f}")

# The task keeps val_accuracy and test_accuracy, since saved_result_keys names them.
test_accuracy = accuracy(x_test, y_test)
db.save_testing_log(epoch=epoch, accuracy=test_accuracy)
db.save_model(network, "mlp", val_accuracy=val_accuracy, test_accuracy=test_accuracy)
