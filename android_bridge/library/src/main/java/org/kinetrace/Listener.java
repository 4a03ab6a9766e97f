package org.kinetrace;

import java.util.List;

/** Is called on the main thread. */
public interface Listener {
  /** Finished epochs, which are already in the store. */
  void onEpochs(List<Epoch> epochs);

  /** After {@link #onEpochs}, for each gait event in them. It is no medical fall alarm. */
  default void onUnusualMovement(Epoch epoch) {}

  default void onNotice(Notice notice) {}
}
