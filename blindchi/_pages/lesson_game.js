// The chance that blind guesses get at least so many right.
function byLuck(right, played) {
  let ways = 1;
  let total = 0;
  for (let wrong = 0; wrong <= played - right; wrong++) {
    total += ways;
    ways *= (played - wrong) / (wrong + 1);
  }
  return total / 2 ** played;
}

for (const game of document.querySelectorAll(".game:has(.deck)")) {
  const cards = [...game.querySelectorAll("[data-answer]")];
  const first = Math.floor(Math.random() * cards.length);
  const score = game.querySelector(".score");
  let [played, right, card] = [0, 0, null];

  const waitFor = (isGuess) => {
    game.querySelectorAll("[data-guess]").forEach((e) => setDisabled(e, !isGuess));
    setDisabled(game.querySelector("[data-deal]"), isGuess);
  };
  const deal = () => {
    if (played === cards.length) {
      [played, right] = [0, 0];
      score.textContent = "Those were all the recorded runs. They now come again, so memory can win.";
    }
    card?.classList.remove("dealt", "turned");
    card = cards[(first + played) % cards.length];
    card.classList.add("dealt");
    waitFor(true);
  };
  const guess = (answer) => {
    const isRight = answer === card.dataset.answer;
    played += 1;
    right += isRight;
    card.classList.add("turned");
    const luck = byLuck(right, played);
    const odds = luck < 0.01 ? "less than 1 time" : `${Math.round(100 * luck)} times`;
    score.textContent = `${isRight ? "Right" : "Wrong"}. Score: ${right} of ${played}. Blind guesses do as well ${odds} in 100.`;
    waitFor(false);
  };

  game.addEventListener("click", ({ target }) => {
    if (!target.matches("button") || isDisabled(target)) return;
    if (target.dataset.guess) guess(target.dataset.guess);
    else deal();
  });
  deal();
}
