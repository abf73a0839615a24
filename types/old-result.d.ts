// What assets/old-result.js and assets/retry.js add to `lab`.

interface Lab {
  result: {
    /** Whether the address has moved on, and the page on screen is still the earlier one. */
    isLeaving(): boolean;
    pageArrived(): void;
    requested(): void;
    /** The server's answer for these values has come, and Dash is about to show it. */
    received(values: FieldValues): void;
    /** That answer is on the page. */
    shown(refused: boolean): void;
    /** `again` repeats the request. It is left out if that will be done without a click. */
    failed(again?: () => void): void;
    /** Brings the mark up to date, after the fields or the page may have changed. */
    check(): void;
  };
  /** Calls `again` once `health` answers. False if `request` has had all its tries. */
  retry(request: string, health: string, again: () => void): boolean;
  cancelRetry(): void;
}
