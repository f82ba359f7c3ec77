/** The arguments of `NewResourcePool` after the fourth, for each Vitess since 2019. 2021's must prefill, to be told from today's. */
export const LATER_FORMS = {
  2019: () => [0],
  2020: (logWait = null) => [0, logWait],
  2021: (logWait = null) => [1, logWait, null, 0],
  2022: (logWait = null) => [logWait, null, 0],
  today: (logWait = null) => [0, logWait, null, 0],
};
